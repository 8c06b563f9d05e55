/** Globally routable user agent URIs (RFC 5627). */
import { hash } from "node:crypto";
import { quote, unescapePercent } from "../../../runtime/sip/text.ts";
import type { Uri } from "../../../runtime/sip/uri.ts";
import type { Binding } from "../usrloc/binding.ts";

const NOT_IN_A_PARAMETER = /[^\w!~*'()[\]/:&+$.-]+/g;

function bareInstance({ instance = "" }: Binding): string {
  return instance.startsWith("<") && instance.endsWith(">") ? instance.slice(1, -1) : instance;
}

/** The digest keeps one temporary GRUU from giving away those with the next ruids. */
export function temporaryUser(binding: Binding): string {
  return `${binding.ruid}-${hash("sha256", `${binding.ruid} ${binding.aor} ${binding.instance}`).slice(0, 16)}`;
}

export function ruidOfTemporaryUser(user: string): string | undefined {
  const dash = user.lastIndexOf("-");
  return dash > 0 ? user.slice(0, dash) : undefined;
}

export function hasPublicGruu(binding: Binding, grParameter: string): boolean {
  return bareInstance(binding).toLowerCase() === unescapePercent(grParameter).toLowerCase();
}

/** The Contact parameters for a binding with an instance, under the URI that was registered. */
export function gruuParameters(binding: Binding, { scheme, user, host }: Uri): string {
  if (host === "") return "";
  const instance = bareInstance(binding).replace(NOT_IN_A_PARAMETER, (run) => encodeURIComponent(run.toWellFormed()));
  const publicGruu = `${scheme}:${user && `${user}@`}${host};gr=${instance}`;
  return `;pub-gruu=${quote(publicGruu)};temp-gruu=${quote(`${scheme}:${temporaryUser(binding)}@${host};gr`)}`;
}
