/** A result that is usually at hand. Paths that do not wait make no promise. */
export type Eventually<T> = T | Promise<T>;

export function andThen<T, U>(value: Eventually<T>, next: (value: T) => Eventually<U>): Eventually<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Runs a step for each item in turn, waiting only where a step does. */
export function inTurn<T>(items: readonly T[], step: (item: T) => Eventually<unknown>, from = 0): Eventually<void> {
  for (let index = from; index < items.length; index++) {
    const result = step(items[index]!);
    if (result instanceof Promise) return result.then(() => inTurn(items, step, index + 1));
  }
  return undefined;
}

export function allOf<T>(values: Eventually<T>[]): Eventually<T[]> {
  return values.some((value) => value instanceof Promise) ? Promise.all(values) : (values as T[]);
}
