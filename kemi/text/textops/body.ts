import { bodyType, mediaType } from "../../../runtime/sip/multipart.ts";
import type { Edit } from "../../../runtime/sip/edits.ts";
import { sessionsOf } from "../../../runtime/sip/sdp.ts";
import { singleLine } from "../../../runtime/sip/text.ts";
import { MessageSlot, type Routing } from "../../module/routing.ts";
import { removeHeadersCalled } from "../header-edits.ts";
import { module } from "./module.ts";

const [HELD_BY_ADDRESS, HELD_BY_DIRECTION] = [1, 2];

/** The edits that set the body last, which setting it again takes back. */
const bodyEdits = new MessageSlot<readonly Edit[]>();

/** `headers` are the lines that describe the new body, Content-Type among them. */
export function replaceBody(routing: Routing, headers: string, content: string): number {
  const { message, edits } = routing;
  for (const edit of bodyEdits.get(routing) ?? []) edits.undo(edit);
  removeHeadersCalled(routing, "content-type");
  bodyEdits.set(routing, [
    edits.insert(message.headersEnd, headers),
    edits.replace(message.headersEnd, message.text.length, `\r\n${content}`),
  ]);
  return 1;
}

export const bodyFunctions = {
  has_body: module.fn({
    doc: "Returns 1 if the message has a body, and -1 if not.",
    run: ({ message }) => (message.body === "" ? -1 : 1),
  }),
  has_body_type: module.fn({
    doc: "Returns 1 if the message has a body of this media type, and -1 if not. One without Content-Type counts as SDP.",
    args: ["type: string"],
    native: ["has_body"],
    run: ({ message }, type) =>
      message.body !== "" && (type === "" || mediaType(type) === bodyType(message)) ? 1 : -1,
  }),
  is_audio_on_hold: module.fn({
    doc: "Returns 2 if an audio stream is `sendonly` or `inactive`, 1 if its address is 0.0.0.0, and otherwise -1.",
    run({ message }) {
      for (const { type, direction, connection } of sessionsOf(message).flatMap((session) => session.media)) {
        if (type !== "audio") continue;
        if (direction === "sendonly" || direction === "inactive") return HELD_BY_DIRECTION;
        if (connection?.address === "0.0.0.0") return HELD_BY_ADDRESS;
      }
      return -1;
    },
  }),
  set_body: module.fn({
    doc: "Replaces the body and its Content-Type. Returns -1 if either is empty.",
    args: ["content: string", "type: string"],
    run: (routing, content, type) =>
      content === "" || type === "" ? -1 : replaceBody(routing, `Content-Type: ${singleLine(type)}\r\n`, content),
  }),
  set_reply_body: module.fn({
    doc: "Sets the body and Content-Type of the replies that this server makes. Returns -1 if either is empty.",
    args: ["content: string", "type: string"],
    routes: ["request", "failure", "branch"],
    run(routing, content, type) {
      if (content === "" || type === "") return -1;
      routing.replyBody = { type: singleLine(type), content };
      return 1;
    },
  }),
};
