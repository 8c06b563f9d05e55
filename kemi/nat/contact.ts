import type { Address } from "../../runtime/sip/address.ts";
import type { SipMessage } from "../../runtime/sip/message.ts";
import { formatUri, type Uri } from "../../runtime/sip/uri.ts";
import { MessageSlot, type Routing } from "../module/routing.ts";
import { setContactUri } from "../text/uri-edits.ts";

const rewritten = new MessageSlot<{ readonly contact: Address; readonly uri: string }>();

/** The contact that nathelper works on. As in Kamailio, it is the last value of the first Contact header. */
export function contactOf(message: SipMessage): Address | undefined {
  const { contacts } = message;
  if (!contacts || contacts.length < 2) return contacts?.[0];
  const { end } = message.header("contact")!;
  return contacts.findLast((contact) => contact.start < end);
}

/** The URI of one of `message.contacts` after `fix_nated_contact` or `set_contact_alias`: the one to store. */
export function effectiveContactUri(routing: Routing, contact: Address): string {
  const change = rewritten.get(routing);
  return change?.contact === contact ? change.uri : contact.uri;
}

/** Returns -1 if there is no SIP contact or it has been rewritten before, and 2 if `rewrite` leaves it. */
export function rewriteContact(routing: Routing, rewrite: (uri: Uri) => Uri | undefined, isFinal: boolean): number {
  const contact = contactOf(routing.message);
  if (!contact?.parsedUri?.host || rewritten.get(routing)?.contact === contact) return -1;
  const changed = rewrite(contact.parsedUri);
  if (!changed) return 2;
  const uri = formatUri(changed);
  setContactUri(routing, contact, uri);
  if (isFinal) rewritten.set(routing, { contact, uri });
  return 1;
}
