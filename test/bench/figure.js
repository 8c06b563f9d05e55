/** A figure is one row of the table: what was measured, its value, and perhaps a target that it meets or misses. */

export const atMost = (limit) => ({ sign: "≤", limit, isMetBy: (value) => value <= limit });
export const atLeast = (limit) => ({ sign: "≥", limit, isMetBy: (value) => value >= limit });
export const under = (limit) => ({ sign: "<", limit, isMetBy: (value) => value < limit });
export const none = { sign: "=", limit: 0, isMetBy: (value) => value === 0 };

export function withUnit(number, unit) {
  return ["", "×", "%"].includes(unit) ? `${number}${unit}` : `${number} ${unit}`;
}

export function figure(name, value, unit = "", target = undefined) {
  if (!target) return { name, value, unit };
  const verdict = Number.isFinite(value) && target.isMetBy(value) ? "met" : "missed";
  return { name, value, unit, target: `${target.sign} ${withUnit(target.limit, unit)}`, verdict };
}

export function withoutKamailio(name) {
  return { name, verdict: "needs Kamailio" };
}

export function failure(reason) {
  return { name: `Not measured: ${reason}`, verdict: "missed" };
}
