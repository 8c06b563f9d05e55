import { expect } from "vitest";
import { test } from "../../support/site.js";

test("setdebug changes the log level until resetdebug", async ({ site }) => {
  await site.startEvaluator({ kex: {} });
  await site.evaluate(`KSR.dbg("line 1"); KSR.kex.setdebug(0); KSR.kex.setdebug(3); KSR.dbg("line 2");
    KSR.kex.resetdebug(); KSR.dbg("line 3"); KSR.info("line 4")`);
  expect(site.log.join().match(/line \d/g)).toEqual(["line 2", "line 4"]);
});
