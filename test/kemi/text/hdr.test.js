import { expect } from "vitest";
import { test } from "../../support/site.js";
import { startRelay } from "./relay.js";

const headers = { "X-Tag": ["one", "two"], Subject: "lunch", "X-Empty": "" };
const marked = ({ lines }) => lines.filter((line) => /^(X-Tag|Subject|A|B):/.test(line));

test("headers are read by name, compact name and index", async ({ site }) => {
  await site.startEvaluator({});
  const read = (code) => site.evaluate(`with (KSR.hdr) ${code}`, { headers });
  expect(await read(`[get("x-tag"), get("s"), get("X-Empty"), getw("X-Empty")]`)).toEqual(["one", "lunch", "", ""]);
  expect(await read(`[get("No"), gete("No"), getw("No")]`)).toEqual([null, "", "<null>"]);
  expect(await read(`[1, -2, 2].map((index) => get_idx("X-Tag", index))`)).toEqual(["two", "one", null]);
  expect(await read(`[gete_idx("X-Tag", 2), getw_idx("X-Tag", -3)]`)).toEqual(["", "<null>"]);
  expect(await read(`["s", "No", ""].map((name) => is_present(name))`)).toEqual([1, -1, -1]);
  expect(await read(`typeof KSR.hdr.append_hf`)).toBe("undefined");
});

test.for([
  ["eq", "ONE", [true, false, false, true]],
  ["ne", "one", [false, true, false, true]],
  ["sw", "TW", [false, true, false, true]],
  ["in", "o", [true, true, true, true]],
  ["re", "o", [false, false, false, false]],
])("match_content %s %s on the first, the last, all and any", async ([operator, text, expected], { site }) => {
  await site.startEvaluator({});
  const code = `[..."flao"].map((which) => KSR.hdr.match_content("X-Tag", "${operator}", "${text}", which))`;
  expect(await site.evaluate(code, { headers })).toEqual(expected);
});

test.for([
  [`append("A: 1\\r\\n"); append("B: 2")`, "X-Tag: one|X-Tag: two|Subject: lunch|A: 1|B: 2"],
  [`insert("A: 1\\r\\n"); insert("B: 2\\r\\n")`, "A: 1|B: 2|X-Tag: one|X-Tag: two|Subject: lunch"],
  [`append_after("A: 1\\r\\n", "x-tag")`, "X-Tag: one|A: 1|X-Tag: two|Subject: lunch"],
  [`append_after("A: 1\\r\\n", "No")`, "X-Tag: one|X-Tag: two|Subject: lunch|A: 1"],
  [`insert_before("A: 1\\r\\n", "s")`, "X-Tag: one|X-Tag: two|A: 1|Subject: lunch"],
  [`remove("X-Tag"); remove("No")`, "Subject: lunch"],
  [`rmappend("X-Tag", "X-Tag: 3\\r\\n")`, "Subject: lunch|X-Tag: 3"],
  [`rminsert("Subject", "A: 1\\r\\n")`, "A: 1|X-Tag: one|X-Tag: two"],
])("%s shows as the request leaves", async ([code, expected], { site }) => {
  const relay = await startRelay(site, {});
  const { value, left } = await relay(`with (KSR.hdr) { ${code} }`, { headers });
  expect([value, marked(left).join("|")]).toEqual([1, expected]);
});

test("an empty line among header lines does not start the body", async ({ site }) => {
  const relay = await startRelay(site, {});
  const lines = JSON.stringify("A: 1\r\n\r\nB: 2\n");
  const { left, reply } = await relay(`KSR.hdr.append(${lines}); KSR.hdr.append_to_reply(${lines})`, { body: "hi" });
  expect([marked(left), left.body]).toEqual([["A: 1", "B: 2"], "hi"]);
  expect([marked(reply), reply.body]).toEqual([["A: 1", "B: 2"], ""]);
});
