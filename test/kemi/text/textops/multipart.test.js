import { expect } from "vitest";
import { test } from "../../../support/site.js";
import { startRelay } from "../relay.js";

const TEXT = "--b1\r\nContent-Type: text/plain\r\n\r\nhello\r\n";
const SDP = "--b1\r\nContent-Type: application/sdp\r\nX: y\r\n\r\nv=0\r\n\r\n";
const CLOSE = "--b1--\r\n";
const multipart = { headers: { "Content-Type": 'multipart/mixed; boundary="b1"' }, body: TEXT + SDP + CLOSE };
const start = (site, request) => startRelay(site, { textops: {}, textopsx: {} }, request);

test.for([
  [`remove_body_part("TEXT/plain")`, 1, SDP + CLOSE],
  [`remove_body_part("application/sdp")`, 1, TEXT + CLOSE],
  [`remove_body_part("text")`, -1, multipart.body],
  [`filter_body("application/sdp")`, 1, "v=0\r\n"],
  [`filter_body("a/b")`, -1, multipart.body],
  [`append_body_part("t", "a/b")`, 1, `${TEXT}${SDP}--b1\r\nContent-Type: a/b\r\n\r\nt\r\n${CLOSE}`],
  [
    `append_body_part_cd("t", "a/b\\r\\nX: z", "signal")`,
    1,
    `${TEXT}${SDP}--b1\r\nContent-Type: a/b\r\nX: z\r\nContent-Disposition: signal\r\n\r\nt\r\n${CLOSE}`,
  ],
  [`append_body_part("t\\r\\n--b1--", "a/b")`, -1, multipart.body],
  [`append_body_part_hex("4", "a/b")`, -1, multipart.body],
  [`set_body_multipart_mode()`, 1, multipart.body],
  [`set_body_multipart("hello", "text/plain", "b1")`, 1, TEXT + CLOSE],
  [`set_body_multipart("hello", "text/plain", "b\\"1")`, -1, multipart.body],
])("%s", async ([code, result, body], { site }) => {
  const { value, left } = await (await start(site, multipart))(`KSR.textops.${code}`);
  expect([value, left.body, left.header("Content-Length")]).toEqual([result, body, String(body.length)]);
});

test("a part is read into a variable", async ({ site }) => {
  const relay = await start(site, multipart);
  const read = async (name, type) =>
    (await relay(`[KSR.textops.${name}("${type}", "$avp(x)"), KSR.pv.get("$avp(x)")]`)).value;
  expect(await read("get_body_part", "application/sdp")).toEqual([1, "v=0\r\n"]);
  expect(await read("get_body_part_raw", "text/plain")).toEqual([
    1,
    "Content-Type: text/plain\r\n\r\nhello\r\n--b1\r\n",
  ]);
  expect(await read("get_body_part", "a/b")).toEqual([-1, null]);
});

test("a plain body becomes multipart, and then gains a binary part", async ({ site }) => {
  const relay = await start(site, { body: "hello" });
  const { value, left } = await relay(`with (KSR.textops) [
    set_body_multipart_boundary("b1"),
    append_body_part("too early", "a/b"),
    KSR.textopsx.msg_apply_changes(),
    append_body_part_hex_cd("01 ff 80", "application/isup", "signal"),
  ]`);
  const part = "--b1\r\nContent-Type: application/isup\r\nContent-Disposition: signal\r\n\r\n\x01\xff\x80\r\n";
  expect(value).toEqual([1, -1, 1, 1]);
  expect(left.headers("Content-Type")).toEqual(['multipart/mixed;boundary="b1"']);
  expect(left.bodyBytes.toString("latin1")).toBe(TEXT + part + CLOSE);
  expect(left.header("Content-Length")).toBe(String(left.bodyBytes.length));
});

test("a request without a body can get a multipart one, but has none to wrap", async ({ site }) => {
  const relay = await start(site);
  const { value, left } = await relay(
    `with (KSR.textops) [set_body_multipart_mode(), set_body_multipart_content("t", "a/b")]`,
  );
  expect(value).toEqual([-1, 1]);
  expect(left.body).toBe("--unique-boundary-1\r\nContent-Type: a/b\r\n\r\nt\r\n--unique-boundary-1--\r\n");
});
