import { expect } from "vitest";
import { test } from "../../../support/site.js";
import { startRelay } from "../relay.js";

const headers = { "X-Tag": ["one", "two"], Subject: "lunch", Privacy: "ID ; critical" };
const start = (site) => startRelay(site, { textops: {} }, { headers });

test.for([
  [`remove_hf("x-tag")`, 1, "lunch"],
  [`remove_hf("No")`, 1, "one two lunch"],
  [`remove_hf_re("^x-|subj")`, 1, ""],
  [`remove_hf_re("^s$")`, -1, "one two lunch"],
  [`remove_hf_exp("^x-|subj", "ject")`, 1, "lunch"],
  [`remove_hf_idx("X-Tag", -1)`, 1, "one lunch"],
  [`remove_hf_idx("X-Tag", 2)`, 2, "one two lunch"],
  [`remove_hf_match("X-Tag", "eq", "ONE")`, -2, "one two lunch"],
  [`remove_hf_match("X-Tag", "ne", "one")`, 1, "one lunch"],
  [`remove_hf_match("X-Tag", "in", "w")`, 1, "one lunch"],
  [`remove_hf_match("X-Tag", "re", "^O")`, 1, "two lunch"],
  [`remove_hf_match("X-Tag", "sw", "o")`, -1, "one two lunch"],
  [`append_hf("X-Tag: new\\r\\n")`, 1, "one two lunch new"],
  [`append_hf("X-Tag: new\\r\\n", "X-Tag")`, 1, "one new two lunch"],
  [`insert_hf("X-Tag: new\\r\\n")`, 1, "new one two lunch"],
  [`insert_hf("X-Tag: new\\r\\n", "Subject")`, 1, "one two new lunch"],
  [`append_urihf("X-Tag: <", ">\\r\\n")`, 1, "one two lunch <sip:bob@example.test>"],
])("%s", async ([code, result, values], { site }) => {
  const { value, left } = await (await start(site))(`KSR.textops.${code}`);
  const found = left.lines.flatMap((line) => /^(?:X-Tag|Subject): (.*)/.exec(line)?.[1] ?? []);
  expect([value, found.join(" ")]).toEqual([result, values]);
});

test("tests on the method and headers", async ({ site }) => {
  const relay = await start(site);
  const answers = async (code) => (await relay(`with (KSR.textops) ${code}`)).value;
  expect(await answers(`[is_method("invite|message"), is_method("INVITE|MESS")]`)).toEqual([1, -1]);
  expect(await answers(`[is_present_hf("s"), is_present_hf("No")]`)).toEqual([1, -1]);
  expect(await answers(`[is_present_hf_re("^x-"), is_present_hf_re("lunch")]`)).toEqual([1, -1]);
  expect(await answers(`[is_privacy("id"), is_privacy("critical"), is_privacy("user")]`)).toEqual([1, 1, -1]);
});

test("the Date header is the server's time", async ({ site }) => {
  const relay = await start(site);
  const { left, reply } = await relay(`KSR.textops.append_time(); KSR.textops.append_time_to_request()`);
  const now = new Date(site.clock.now()).toUTCString();
  expect([left.header("Date"), reply.header("Date")]).toEqual([now, now]);
});
