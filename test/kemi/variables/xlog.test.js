import { expect } from "vitest";
import { test } from "../../support/site.js";

/** The level and the text of each line that has the prefix. */
function logged(site, prefix = "<script>: ") {
  return site.log
    .filter((line) => line.includes(prefix))
    .map((line) => `${line.split(" ")[0]} ${line.split(prefix)[1]}`);
}

test("xlog fills in variables and logs at the level that is named", async ({ site }) => {
  await site.startEvaluator({ xlog: {} });
  await site.evaluate(`KSR.xlog.xinfo("$rm for $C(rx)$rU$C(xx) via $du\\n"); KSR.xlog.xdbg("hidden"); KSR.xlog.xlog("l_warn", "a");
    KSR.xlog.xlog("L_OTHER", "b"); KSR.xlog.xlog("c"); KSR.xlog.xlog("LOG_LOCAL3", "$mt", "d")`);
  expect(logged(site)).toEqual(["INFO OPTIONS for bob via <null>", "WARNING a", "ERROR b", "ERROR c", "NOTICE d"]);
});

test("a value from a message is not filled in again, and cannot start a line", async ({ site }) => {
  await site.startEvaluator({ xlog: {} });
  await site.evaluate('KSR.xlog.xinfo("$rb")', { body: "$env(PATH)\nERROR forged" });
  expect(logged(site)).toEqual(["INFO $env(PATH)\\nERROR forged"]);
});

test("the prefix, the size limit and the filter of methods", async ({ site }) => {
  await site.startEvaluator({ xlog: { prefix: "[$rU] ", prefix_mode: 1, buf_size: 4, methods_filter: 512 } });
  for (const method of ["OPTIONS", "MESSAGE"]) await site.evaluate('KSR.xlog.xlogm("L_INFO", "$rm")', { method });
  expect(logged(site, "[bob] ")).toEqual(["INFO MESS"]);
});

test("an unknown variable fails the call", async ({ site }) => {
  await site.startEvaluator({ xlog: {} });
  expect(await site.evaluate('KSR.xlog.xerr("$unknown")')).toBe(-1);
  expect(site.log.join("\n")).toContain("$unknown is not a pseudo-variable");
});
