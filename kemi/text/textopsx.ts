import { KemistError } from "../../runtime/errors.ts";
import { Edits, type PublicAddress } from "../../runtime/sip/edits.ts";
import { findDefect, parseMessage } from "../../runtime/sip/parse.ts";
import { defineModule } from "../module/declaration.ts";
import type { Routing } from "../module/routing.ts";

const ANOTHER_SOCKET: PublicAddress = { protocol: "sctp", host: "elsewhere.invalid", port: 1 };

function editedText({ message, edits, target, arrival }: Routing): string {
  const text = edits.apply(message, arrival.listener.publicAddress);
  if (text !== edits.apply(message, ANOTHER_SOCKET)) {
    const problem = "a Record-Route or Path depends on the socket that the message will leave through";
    throw new KemistError("ARGUMENT", `${problem}; apply the changes before adding it`);
  }
  if (!message.isRequest) return text;
  const uriStart = message.method.length + 1;
  return text.slice(0, uriStart) + target.uri + text.slice(uriStart + message.uri.length);
}

const module = defineModule({ name: "textopsx", doc: "Makes a script's changes to a message visible to the script." });

export const textopsx = module.exports({
  functions: {
    msg_apply_changes: module.fn({
      doc:
        "Makes the message as edited so far, with its new Request-URI, the one that the script reads. It returns -1 " +
        "and changes nothing after `record_route`, or if the result would be malformed.",
      routes: ["request", "reply"],
      run(routing) {
        if (routing.message.isRequest && routing.kind !== "request") {
          throw new KemistError("ARGUMENT", "changes to a request can be applied only in the request route");
        }
        const message = parseMessage(editedText(routing), Infinity);
        const problem = message ? findDefect(message)?.reason : "Malformed First Line";
        if (!message || problem) throw new KemistError("ARGUMENT", `the changes would break the message: ${problem}`);
        routing.message = message;
        routing.edits = new Edits();
        return 1;
      },
    }),
  },
});
