import { expect } from "vitest";
import { test } from "../../../support/site.js";

const uri = "sip:bob@example.test;a;B=Cd?h=1";

test("the Request-URI's parameters are looked for", async ({ site }) => {
  await site.startEvaluator({ siputils: {} });
  const ask = (code, options = { uri }) => site.evaluate(`with (KSR.siputils) ${code}`, options);
  expect(await ask(`[uri_param("a"), uri_param("b"), uri_param_any("b"), uri_param_any("h")]`)).toEqual([1, -1, 1, -1]);
  expect(await ask(`[uri_param_value("b", "Cd"), uri_param_value("b", "x")]`)).toEqual([1, -1]);
  expect(await ask(`[is_gruu(), is_gruu("sip:a@b;gr=x")]`, { uri: "sip:a@b;gr" })).toEqual([2, 1]);
  expect(await ask(`is_gruu()`)).toBe(-1);
});

test.for([
  [`add_uri_param("x=1")`, 1, "sip:bob@example.test;a;B=Cd;x=1?h=1"],
  [`add_uri_param("x SIP/2.0\\r\\n")`, -1, uri],
  [`uri_param_rm("A")`, 1, "sip:bob@example.test;B=Cd?h=1"],
  [`uri_param_rm("b")`, 1, "sip:bob@example.test;a?h=1"],
  [`uri_param_rm("z")`, 1, uri],
])("%s", async ([code, ...expected], { site }) => {
  await site.startEvaluator({ siputils: {} });
  expect(await site.evaluate(`[KSR.siputils.${code}, KSR.pv.get("$ru")]`, { uri })).toEqual(expected);
});
