import { unescapePercent } from "../../../runtime/sip/text.ts";
import type { Uri } from "../../../runtime/sip/uri.ts";
import type { Registrar } from "./module.ts";

/** The key of a URI's bindings (RFC 3261 §10.3, step 5). It may be a slice of the message. */
export function addressOfRecord({ parameters, needs }: Registrar, uri: Uri): string {
  const unescaped = unescapePercent(uri.user);
  const user = parameters.case_sensitive ? unescaped : unescaped.toLowerCase();
  if (!needs.usrloc.parameters.use_domain) return user;
  const { realm_prefix: prefix } = parameters;
  const host = uri.host.toLowerCase();
  const domain = host.length > prefix.length && host.startsWith(prefix) ? host.slice(prefix.length) : host;
  return user && domain ? `${user}@${domain}` : user || domain;
}
