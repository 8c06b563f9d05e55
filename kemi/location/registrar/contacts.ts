import { parseAddressList, type Address } from "../../../runtime/sip/address.ts";
import type { SipMessage } from "../../../runtime/sip/message.ts";
import { unquote } from "../../../runtime/sip/text.ts";
import type { RegistrarParameters } from "./parameters.ts";
import { BAD_CONTACT, tooBrief } from "./refusal.ts";

const DELTA_SECONDS = /^\d{1,10}$/;
const Q_VALUE = /^(?:0?\.\d+|0\.?|1(?:\.0*)?)$/;

/** In the order in which Kamailio takes them, which decides between equal q values: each header from its end. */
export function contactsOf(message: SipMessage): readonly Address[] {
  if (message.contacts?.length === 1) return message.contacts;
  const contacts: Address[] = [];
  for (const { name, valueStart, valueEnd } of message.headers) {
    if (name !== "contact") continue;
    const addresses = parseAddressList(message.text, valueStart, valueEnd);
    if (!addresses?.length) throw BAD_CONTACT;
    for (let index = addresses.length - 1; index >= 0; index--) contacts.push(addresses[index]!);
  }
  return contacts;
}

/** A q value times 1000, or undefined if the text is none. */
export function parseQ(text: string): number | undefined {
  return Q_VALUE.test(text) ? Math.round(Number(text.slice(0, text.indexOf(".") + 4)) * 1000) : undefined;
}

/** A malformed time counts as none (RFC 3261 §20.10). */
export function parseSeconds(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const digits = unquote(text);
  return DELTA_SECONDS.test(digits) && Number(digits) <= 0xffffffff ? Number(digits) : undefined;
}

/** The time to grant for one that was asked for, or for none. */
export function grantedSeconds(parameters: RegistrarParameters, asked: number | undefined, isExact: boolean): number {
  if (asked === 0) return 0;
  const { min_expires: minimum, max_expires: maximum } = parameters;
  if (asked !== undefined && asked < minimum && parameters.min_expires_mode === 1) throw tooBrief(minimum);
  const ceiling = maximum || Infinity;
  let seconds = Math.min(asked ?? parameters.default_expires, ceiling);
  const range = asked === undefined ? parameters.default_expires_range : parameters.expires_range;
  if (range > 0 && !isExact) seconds -= Math.floor((Math.random() * seconds * range) / 100);
  return Math.min(Math.max(seconds, minimum), ceiling);
}
