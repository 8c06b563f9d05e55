import { detach } from "../../../runtime/sip/text.ts";
import { parseUri } from "../../../runtime/sip/uri.ts";

const UNRESERVED = /[\w.!~*'()-]/;

export function joinAddress(user: string, domain: string): string {
  return detach(!domain ? `tel:${user}` : user ? `sip:${user}@${domain}` : `sip:${domain}`);
}

/** The user and domain that the tables keep of a URI. */
export function splitAddress(uri: string): [user: string, domain: string] {
  const { user = "", host = "" } = parseUri(uri) ?? {};
  return [user, host];
}

/** `sip:user@domain`, the same for all spellings of an address (RFC 3261 §19.1.4). Undefined if it is none. */
export function addressOf(uri: string, ignoresCase = false): string | undefined {
  const parsed = parseUri(uri);
  if (!parsed || (!parsed.host && parsed.scheme !== "tel")) return undefined;
  const user = parsed.user.replace(/%[\da-f]{2}/gi, (escape) => {
    const character = String.fromCharCode(parseInt(escape.slice(1), 16));
    return UNRESERVED.test(character) ? character : escape.toUpperCase();
  });
  return joinAddress(ignoresCase ? user.toLowerCase() : user, parsed.host.toLowerCase());
}
