import { ipFamily } from "../../../runtime/transport/ip.ts";
import { unbracketed } from "../../../runtime/sip/uri.ts";
import type { Identity } from "../../../runtime/transport/identity.ts";
import type { Routing } from "../../module/routing.ts";
import { module } from "./module.ts";

/** A reply comes straight from the callee if this server was the last to record its route. */
function isFirstHop(identity: Identity, { message, arrival }: Routing, excludesLoops: boolean): boolean {
  if (message.isRequest) return message.vias(2).length === 1;
  const uri = message.address("record-route")?.parsedUri;
  if (!uri || !identity.isLocalUri(uri)) return false;
  if (!excludesLoops) return true;
  const { address, port, listener } = arrival;
  return ipFamily(unbracketed(uri.host)) !== 0 && !identity.isLocal(address, port, listener.protocol);
}

export const messageFunctions = {
  has_totag: module.fn({
    doc: "Returns 1 if the To header has a tag, as it has inside a dialog, and -1 if not.",
    run: ({ message }) => (message.to?.tag ? 1 : -1),
  }),
  is_request: module.fn({
    doc: "Returns 1 for a request and -1 for a reply.",
    run: ({ message }) => (message.isRequest ? 1 : -1),
  }),
  is_reply: module.fn({
    doc: "Returns 1 for a reply and -1 for a request.",
    run: ({ message }) => (message.isRequest ? -1 : 1),
  }),
  is_first_hop: module.fn({
    doc:
      "Returns 1 if the message comes straight from a user agent: a request with one Via, or a reply from another " +
      "address whose top Record-Route is an IP address of this server.",
    run(routing) {
      return isFirstHop(this.server.sip.identity, routing, true) ? 1 : -1;
    },
  }),
  is_first_hop_mode: module.fn({
    doc: "Like `is_first_hop`. With mode 1, any name of this server in a reply's top Record-Route is enough.",
    args: ["mode: integer"],
    native: ["is_first_hop"],
    run(routing, mode) {
      return isFirstHop(this.server.sip.identity, routing, mode === 0) ? 1 : -1;
    },
  }),
};
