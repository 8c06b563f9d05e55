import { describe, expect } from "vitest";
import { test } from "../../support/site.js";
import { evaluate, expectVariables } from "./script.js";

test("$var begins anew for each transaction, and $shv lasts", async ({ site }) => {
  await site.startEvaluator({ pv: { varset: "a=s:x", shvset: "n=i:5" } });
  const code =
    'var seen = ["$var(a)", "$vz(b)", "$vn(a)", "$shv(n)"].map((name) => get(name)); set("$var(a)", 1); set("$vn(a)", 1); pvx.shv_seti("n", 6); seen';
  expect(await evaluate(site, code)).toEqual(["x", 0, null, 5]);
  expect(await evaluate(site, code)).toEqual(["x", 0, null, 6]);
});

test("RPC reads and writes $shv", async ({ site }) => {
  await site.startEvaluator({ pv: { shvset: "n=i:5" } });
  await site.rpc("pv.shvSet", "mode", "str", "night");
  await expectVariables(site, { "$shv(mode)": "night" });
  expect(await site.rpc("pv.shvGet", "n")).toEqual({ name: "n", type: "integer", value: 5 });
  expect(await site.rpc("pv.shvGet")).toHaveLength(2);
  await expect(async () => site.rpc("pv.shvSet", "n", "int", "x")).rejects.toThrow("whole number");
});

test("a malformed shvset stops the start", async ({ site }) => {
  await expect(site.startEvaluator({ pv: { shvset: "n=i:many" } })).rejects.toThrow("pv.shvset must look like");
});

describe("$avp", () => {
  const STACK = 'set("$avp(a)", 1); set("$avp(a)", "two"); set("$avp(s:a)", 3)';

  test("is a stack", async ({ site }) => {
    await site.startEvaluator();
    await expectVariables(
      site,
      {
        "$avp(a)": 3,
        "$(avp(a)[-1])": 1,
        "$(avp(a)[3])": null,
        "$(avp(a)[*])": "3, two, 1",
        "$cnt($avp(a))": 3,
        "$avp(A)": null,
      },
      { before: STACK },
    );
  });

  test.for([
    ['set("$avp(a)", null)', "two, 1"],
    ['set("$(avp(a)[1])", null)', "3, 1"],
    ['set("$(avp(a)[*])", 9)', "9"],
    ['pvx.avp_sets("a", "x")', "x, 3, two, 1"],
    ['pvx.avp_rm("a")', null],
  ])("after %s", async ([change, all], { site }) => {
    await site.startEvaluator();
    await expectVariables(site, { "$(avp(a)[*])": all }, { before: `${STACK}; ${change}` });
  });

  test("is named by a number, a variable or an alias", async ({ site }) => {
    await site.startEvaluator({ pv: { avp_aliases: "five=i:5" } });
    await expectVariables(
      site,
      { "$avp(five)": "number", "$avp($var(n))": "number", "$avp(s:5)": "string" },
      { before: 'set("$avp(i:5)", "number"); set("$avp(5)", "string"); set("$var(n)", 5)' },
    );
  });
});

describe("$xavp", () => {
  const RECORDS =
    'set("$xavp(a=>x)", 1); set("$xavp(a[0]=>y)", "s"); set("$xavp(a[0]=>y)", "t"); set("$xavp(a=>x)", 2)';

  test("is a stack of records", async ({ site }) => {
    await site.startEvaluator();
    await expectVariables(
      site,
      {
        "$xavp(a=>x)": 2,
        "$xavp(a=>y)": null,
        "$(xavp(a=>x)[1])": null,
        "$xavp(a[-1]=>y)": "t",
        "$xavp(a[1]=>y[1])": "s",
        "$xavp(a[1]=>y[*])": "t, s",
        "$cnt($xavp(a))": 2,
        "$cnt($xavp(a=>x))": 2,
        "$cnt($xavp(a[*]=>y[1]))": 1,
      },
      { before: RECORDS },
    );
  });

  test.for([
    ['set("$xavp(a[1]=>y[0])", "r")', [{ x: [2] }, { y: ["r", "s"], x: [1] }]],
    ['set("$xavp(a[1]=>y)", null)', [{ x: [2] }, { y: ["s"], x: [1] }]],
    ['set("$xavp(a[1])", null); set("$xavp(a[7]=>y)", 1)', [{ x: [2] }]],
    ['set("$xavp(a[*])", null)', null],
    ['set("$xavp(a[*])", null); pvx.xavp_seti("a", 1); pvx.xavp_child_seti("a", "x", 5)', [{ x: [5] }]],
    ['pvx.xavp_rm("a"); pvx.xavp_child_seti("a", "x", 5); pvx.xavp_child_rm("a", "y")', [{ y: ["s"], x: [5] }]],
    [
      'pvx.xavp_copy_dst("a", 0, "a", 1); pvx.xavp_copy("a", 0, "a"); pvx.xavp_child_seti("a", "x", 3)',
      [{ x: [3] }, { x: [2] }, { x: [2] }],
    ],
  ])("after %s", async ([change, records], { site }) => {
    await site.startEvaluator();
    expect(await evaluate(site, `${RECORDS}; ${change}; pvx.xavp_getd("a")`)).toEqual(records);
  });

  test("takes in parameters, lists and $var, and gives them back", async ({ site }) => {
    await site.startEvaluator();
    await expectVariables(
      site,
      {
        "$var(out)": "a=1;B=x y;c;",
        "$var(B)": "x y",
        "$xavp(l=>v[*])": "a, b, c",
        "$xavp(saved=>out)": "a=1;B=x y;c;",
        "$var(keys)": "a,B,c",
      },
      {
        before: `pvx.xavp_params_explode('a=1;B="x y";c', "p"); pvx.xavp_params_implode("p", "$var(out)"); pvx.pv_xavp_to_var("p");
        pvx.xavp_slist_explode("a, b;;c , ", ",;", "t", "l"); pvx.pv_var_to_xavp("out", "saved"); pvx.evalx("$var(keys)", pvx.xavp_get_keys("p", 0).join())`,
      },
    );
  });
});

test("$xavu replaces, and $xavi ignores case", async ({ site }) => {
  await site.startEvaluator();
  await expectVariables(
    site,
    { "$xavu(r=>a)": 3, "$xavu(r=>b)": "2", "$var(out)": "b=2;a=3;", "$xavi(NAME=>fiEld)": 1, "$xavp(r=>a)": null },
    {
      before:
        'pvx.xavu_params_explode("a=1;b=2", "r"); set("$xavu(r=>a)", 3); pvx.xavu_params_implode("r", "$var(out)"); set("$xavi(Name=>Field)", 1)',
    },
  );
});

test("the tests of pvx return 1 and -1", async ({ site }) => {
  await site.startEvaluator();
  const holding =
    'pvx.avp_is_null("a"), pvx.xavu_child_is_null("a", "b"), pvx.pv_isset("$ru"), pvx.is_int("$sp"), pvx.not_empty("$rU"), pvx.typeof("$du", "null")';
  const failing =
    '(pvx.xavi_seti("a", 0), pvx.xavi_is_null("A")), pvx.pv_isset("$du"), pvx.is_int("$cs"), pvx.not_empty("$rb"), pvx.typeof("$ru", "int"), pvx.sbranch_append()';
  expect(await evaluate(site, `[[${holding}], [${failing}]]`)).toEqual([Array(6).fill(1), Array(6).fill(-1)]);
});
