import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseMessage } from "../../../runtime/sip/parse.ts";
import { parseSdp, sessionsOf } from "../../../runtime/sip/sdp.ts";

const summary = ({ media }) => media.map(({ type, connection, direction }) => [type, connection?.address, direction]);

test("media inherit the session's address and direction unless they have their own", () => {
  const text =
    "v=0\r\nc=IN IP4 233.252.0.1/127\r\na=sendonly\r\nm=video 2\nc=IN IP6 2001:db8::7\na=inactive\nm=audio 4";
  expect(summary(parseSdp(text))).toEqual([
    ["video", "2001:db8::7", "inactive"],
    ["audio", "233.252.0.1", "sendonly"],
  ]);
});

test("a session description is found inside a multipart body", () => {
  const body = "--b\r\nContent-Type: application/sdp\r\n\r\nm=audio 4\r\n--b\r\n\r\nm=video 2\r\n--b--";
  const message = parseMessage(`INVITE sip:a SIP/2.0\r\nContent-Type: multipart/mixed;boundary=b\r\n\r\n${body}`);
  expect(sessionsOf(message).map(summary)).toEqual([[["audio", undefined, undefined]]]);
});

test("in any text, an address stands at its offset", async () => {
  const pieces = fc.array(fc.oneof(fc.constantFrom("\nc=IN IP4 ", "\r\nm=", "a=", " ", "/"), fc.string()));
  await fc.assert(
    fc.property(pieces, (list) => {
      const text = list.join("");
      const session = parseSdp(text);
      const connections = [session, ...session.media].flatMap(({ connection }) => connection ?? []);
      expect(connections.filter(({ address, start }) => !text.startsWith(address, start))).toEqual([]);
    }),
  );
});
