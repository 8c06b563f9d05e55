import { expect } from "vitest";

/** Short names for use in evaluated code. `set` picks the function that fits the value. */
const PRELUDE = `var get = KSR.pv.get, pvx = KSR.pvx;
function set(name, value) {
  return value === null ? KSR.pv.unset(name) : typeof value === "number" ? KSR.pv.seti(name, value) : KSR.pv.sets(name, value);
}`;

export function evaluate(site, code, request) {
  return site.evaluate(`${PRELUDE}\n${code}`, request);
}

/** Reads each variable that `expected` names, after the code `before`, in the route of one request. */
export async function expectVariables(site, expected, { before = "", ...request } = {}) {
  const names = JSON.stringify(Object.keys(expected));
  const code = `${before}; Object.fromEntries(${names}.map((name) => [name, get(name)]))`;
  expect(await evaluate(site, code, request)).toEqual(expected);
}
