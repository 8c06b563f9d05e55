export function percentile(values, percent) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.ceil((sorted.length * percent) / 100) - 1] ?? NaN;
}

export const median = (values) => percentile(values, 50);
export const highest = (values) => percentile(values, 100);

/** The part of a series between two fractions of its length. */
export function part(values, from, to) {
  return values.slice(Math.floor(values.length * from), Math.ceil(values.length * to));
}
