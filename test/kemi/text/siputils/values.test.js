import { expect } from "vitest";
import { test } from "../../../support/site.js";

test("kinds of text", async ({ site }) => {
  await site.startEvaluator({ siputils: {} });
  const kinds = (text) =>
    site.evaluate(`with (KSR.siputils) [is_tel_number, is_numeric, is_alphanum, (it) => is_alphanumex(it, "+-"), is_uri]
      .map((is) => is("${text}"))`);
  expect(await kinds("")).toEqual([-2, -2, -2, -2, -1]);
  expect(await kinds("012")).toEqual([1, 1, 1, 1, -1]);
  expect(await kinds("+1")).toEqual([1, -2, -3, 1, -1]);
  expect(await kinds("+012")).toEqual([-2, -2, -3, 1, -1]);
  expect(await kinds("1a")).toEqual([-2, -2, 1, 1, -1]);
  expect(await kinds("tel:1")).toEqual([-2, -2, -3, -3, 1]);
  expect(await kinds("http://a")).toEqual([-2, -2, -3, -3, -1]);
});

test("URIs, addresses of record and header names are compared", async ({ site }) => {
  await site.startEvaluator({ siputils: {} });
  const compare = (a, b) => site.evaluate(`with (KSR.siputils) [cmp_uri("${a}", "${b}"), cmp_aor("${a}", "${b}")]`);
  expect(await compare("sip:%61@b;x=1;transport=TCP", "sip:a@B;transport=tcp")).toEqual([1, 1]);
  expect(await compare("sip:a@b", "sip:A@b")).toEqual([-1, -1]);
  for (const other of [
    "sip:a@b:5060",
    "sips:a@b",
    "sip:a:p@b",
    "sip:a@b;x=2",
    "sip:a@b;transport=tcp",
    "sip:a@b?h=1",
  ]) {
    expect(await compare("sip:a@b;x=1", other)).toEqual([-1, 1]);
  }
  expect(await compare("x", "x")).toEqual([-2, -2]);
  expect(await site.evaluate(`["f", "To"].map((name) => KSR.siputils.cmp_hdr_name("FROM", name))`)).toEqual([1, -1]);
});
