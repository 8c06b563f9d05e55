import { expect } from "vitest";
import { test } from "../../support/site.js";

const check = (site, times, call = "pike_check_req()") =>
  site.evaluate(`Array.from({ length: ${times} }, (_, index) => KSR.pike.${call})`);

test("a source is blocked past the limit, until a whole unit stays within it", async ({ site }) => {
  await site.startEvaluator({ pike: { reqs_density_per_unit: 2 } });
  expect(await check(site, 4)).toEqual([1, 1, -2, -1]);
  expect(await check(site, 1, 'pike_check_ip("127.0.0.2")')).toEqual([1]);
  expect(await site.rpc("pike.top")).toEqual({
    max_hits: 2,
    list: [{ ip_addr: "127.0.0.1", leaf_hits_prev: 0, leaf_hits_curr: 4, expires: 120, status: "HOT" }],
    number_of_rows: 1,
  });
  await site.advance(2000);
  expect(await check(site, 3)).toEqual([-1, -1, -1]);
  await site.advance(2000);
  expect(await check(site, 2)).toEqual([-1, -1]);
  await site.advance(2000);
  expect(site.log.filter((line) => line.includes("pike"))).toEqual([
    "WARNING pike: blocking 127.0.0.1",
    "WARNING pike: unblocking 127.0.0.1",
  ]);
  expect(await check(site, 3)).toEqual([1, 1, -2]);
  await site.advance(240_000);
  expect((await site.rpc("pike.top", "all")).list).toEqual([]);
});

test("an IPv6 address is one source however it is spelled", async ({ site }) => {
  await site.startEvaluator({ pike: { reqs_density_per_unit: 2 } });
  const spellings = '["2001:db8::1", "[2001:DB8:0::1]", "2001:0db8::0:1", "2001:db8::2", "junk"]';
  expect(await check(site, 5, `pike_check_ip(${spellings}[index])`)).toEqual([1, 1, -2, 1, -1]);
});

test("forged sources take bounded memory, and do not hide a flood", async ({ site }) => {
  await site.startEvaluator({ pike: { reqs_density_per_unit: 5, max_sources: 20 } });
  const verdicts = await check(site, 1000, 'pike_check_ip(index % 5 ? "2001:db8::" + index : "192.0.2.1")');
  expect(verdicts.filter((verdict) => verdict < 0)).toEqual([-2, ...Array(194).fill(-1)]);
  expect((await site.rpc("pike.top", "ALL")).number_of_rows).toBeLessThanOrEqual(20);
});
