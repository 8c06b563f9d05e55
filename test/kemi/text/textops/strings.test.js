import { expect } from "vitest";
import { test } from "../../../support/site.js";

test("comparisons return Kamailio's codes", async ({ site }) => {
  await site.startEvaluator({ textops: {} });
  const names = `["cmp_str", "cmp_istr", "starts_with", "ends_with", "str_find", "str_ifind"]`;
  const compare = (a, b) => site.evaluate(`${names}.map((name) => KSR.textops[name]("${a}", "${b}"))`);
  expect(await compare("a", "a")).toEqual([1, 1, 1, 1, 1, 1]);
  expect(await compare("a", "A")).toEqual([-1, 1, -1, -1, -1, 1]);
  expect(await compare("a", "ab")).toEqual([-2, -2, -1, -1, -1, -1]);
  expect(await compare("ab", "a")).toEqual([-1, -1, 1, -1, 1, 1]);
  expect(await compare("abc", "bc")).toEqual([-2, -2, -2, 1, 2, 2]);
  expect(await compare("", "")).toEqual([1, 1, 1, 1, 1, 1]);
});

test("lists are split at one character, and their items trimmed", async ({ site }) => {
  await site.startEvaluator({ textops: {} });
  const look = (...args) =>
    site.evaluate(`["in_list", "in_list_prefix"].map((name) => KSR.textops[name](...${JSON.stringify(args)}))`);
  expect(await look("b", "a, b ,c", ",")).toEqual([1, 1]);
  expect(await look("ab", "a,b", ",")).toEqual([-1, 1]);
  expect(await look("x", "a,,b", ",")).toEqual([-1, -1]);
  expect(await look("a", "a,b", "")).toEqual([-1, -1]);
});

test("regular expressions on a given text", async ({ site }) => {
  await site.startEvaluator({ textops: {} });
  const search = `with (KSR.textops) [search_str("abc", "B"), search_str("a", "b"), search_str("", ".*")]`;
  expect(await site.evaluate(search)).toEqual([1, -1, -2]);
  const extract = (text, group, count, name = "$avp(x)") =>
    site.evaluate(
      `[KSR.textops.regex_substring("${text}", "([a-z]+)([0-9]*)", ${group}, ${count}, "${name}"), KSR.pv.get("$avp(x)")]`,
    );
  expect(await extract("_ abc12", 2, 3)).toEqual([1, "12"]);
  expect(await extract("_ abc12", 2, 2)).toEqual([-1, null]);
  expect(await extract("abc", 2, 3)).toEqual([-1, null]);
  expect(await extract("ABC", 0, 1)).toEqual([-2, null]);
  expect(await extract("abc", 0, 1, "$si")).toEqual([-1, null]);
  expect(site.log.join("\n")).toContain("$si is read-only");
});
