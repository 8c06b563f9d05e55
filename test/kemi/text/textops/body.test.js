import { expect } from "vitest";
import { test } from "../../../support/site.js";
import { startRelay } from "../relay.js";

test("a body's type is compared without case or parameters, and is SDP by default", async ({ site }) => {
  await site.startEvaluator({ textops: {} });
  const code = `with (KSR.textops) [has_body(), has_body_type("TEXT/plain"), has_body_type("application/sdp")]`;
  const ask = (type, body) => site.evaluate(code, { headers: { "Content-Type": type }, body });
  expect(await ask("text/plain;charset=utf-8", "hi")).toEqual([1, 1, -1]);
  expect(await ask(null, "hi")).toEqual([1, -1, 1]);
  expect(await ask("text/plain", "")).toEqual([-1, -1, -1]);
});

test.for(["old", ""])("the body that was set last replaces %j", async (body, { site }) => {
  const relay = await startRelay(site, { textops: {} });
  const code = `with (KSR.textops) [set_body("x", "a/b"), set_body("süß", "c/d\\r\\nA: 1"), set_body("", "e/f")]`;
  const { value, left } = await relay(code, { body });
  expect(value).toEqual([1, 1, -1]);
  expect([left.headers("Content-Type"), left.header("Content-Length"), left.body]).toEqual([["c/d A: 1"], "5", "süß"]);
});

test("a reply gets a body", async ({ site }) => {
  const relay = await startRelay(site, { textops: {} });
  const { reply } = await relay(`KSR.textops.set_reply_body("hello", "text/plain")`);
  expect([reply.header("Content-Type"), reply.body]).toEqual(["text/plain", "hello"]);
});

test.for([
  ["c=IN IP4 192.0.2.1|m=audio 4000 RTP/AVP 0", -1],
  ["c=IN IP4 0.0.0.0|m=audio 4000 RTP/AVP 0", 1],
  ["c=IN IP4 0.0.0.0|m=audio 4000 RTP/AVP 0|c=IN IP4 192.0.2.1", -1],
  ["c=IN IP4 0.0.0.0|m=audio 4000 RTP/AVP 0|a=inactive", 2],
  ["a=sendonly|m=audio 4000 RTP/AVP 0", 2],
  ["a=sendonly|m=audio 4000 RTP/AVP 0|a=sendrecv", -1],
  ["m=audio 4000 RTP/AVP 0|a=recvonly|m=video 4002 RTP/AVP 31|a=sendonly", -1],
])("is_audio_on_hold for %s", async ([lines, expected], { site }) => {
  await site.startEvaluator({ textops: {} });
  const request = { headers: { "Content-Type": "application/sdp" }, body: `v=0|${lines}|`.replaceAll("|", "\r\n") };
  expect(await site.evaluate(`KSR.textops.is_audio_on_hold()`, request)).toBe(expected);
});
