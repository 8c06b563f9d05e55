import type { Callable, GuestRuntime, Steps } from "./guest.ts";

/** Built-in functions that take a callback, each with the callback's position and a version that can be suspended. */
export type Iterations = [builtIn: Callable, callbackIndex: number, steps: (this: never, ...args: never[]) => Steps][];

/** Runs inside the isolate, like `setUpGuest`. */
export function suspendableIterations(runtime: GuestRuntime): Iterations {
  "use strict";
  type List = ArrayLike<unknown>;

  function* invoke(callback: unknown, receiver: unknown, ...args: unknown[]): Steps {
    return runtime.call(callback, receiver, args) ? yield* runtime.value as Steps : runtime.value;
  }

  /** Holes are passed over when their turn comes, unless `everyIndex` is set. */
  function* indexes(list: List, { backwards = false, everyIndex = false } = {}): Generator<number> {
    for (let count = 0, { length } = list; count < length; count++) {
      const index = backwards ? length - 1 - count : count;
      if (everyIndex || index in list) yield index;
    }
  }

  function finder(backwards: boolean, givesIndex: boolean): Iterations[number][2] {
    return function* (this: List, callback: unknown, receiver: unknown) {
      for (const index of indexes(this, { backwards, everyIndex: true })) {
        const item = this[index];
        if (yield* invoke(callback, receiver, item, index, this)) return givesIndex ? index : item;
      }
      return givesIndex ? -1 : undefined;
    };
  }

  function quantifier(decisive: boolean): Iterations[number][2] {
    return function* (this: List, callback: unknown, receiver: unknown) {
      for (const index of indexes(this)) {
        if (Boolean(yield* invoke(callback, receiver, this[index], index, this)) === decisive) return decisive;
      }
      return !decisive;
    };
  }

  function reducer(backwards: boolean): Iterations[number][2] {
    return function* (this: List, callback: unknown, ...total: unknown[]) {
      for (const index of indexes(this, { backwards })) {
        const item = this[index];
        total[0] = total.length === 0 ? item : yield* invoke(callback, undefined, total[0], item, index, this);
      }
      if (total.length === 0) throw new TypeError("Reduce of empty array with no initial value");
      return total[0];
    };
  }

  function* map(this: List, callback: unknown, receiver: unknown): Generator<unknown, unknown[]> {
    const results: unknown[] = [];
    results.length = this.length;
    for (const index of indexes(this)) results[index] = yield* invoke(callback, receiver, this[index], index, this);
    return results;
  }

  function* eachEntry(this: Map<unknown, unknown>, callback: unknown, receiver: unknown): Steps {
    for (const [key, value] of this.entries()) yield* invoke(callback, receiver, value, key, this);
    return undefined;
  }

  const arrayMethods: Record<string, Iterations[number][2]> = {
    map,
    *forEach(this: List, callback: unknown, receiver: unknown) {
      yield* map.call(this, callback, receiver);
    },
    *flatMap(this: List, callback: unknown, receiver: unknown) {
      return (yield* map.call(this, callback, receiver)).flat();
    },
    *filter(this: List, callback: unknown, receiver: unknown) {
      const kept: unknown[] = [];
      for (const index of indexes(this)) {
        const item = this[index];
        if (yield* invoke(callback, receiver, item, index, this)) kept.push(item);
      }
      return kept;
    },
    some: quantifier(true),
    every: quantifier(false),
    find: finder(false, false),
    findIndex: finder(false, true),
    findLast: finder(true, false),
    findLastIndex: finder(true, true),
    reduce: reducer(false),
    reduceRight: reducer(true),
  };

  function* from(items: List, callback: unknown, receiver: unknown): Steps {
    const results = Array.from(items);
    for (const index of indexes(results)) results[index] = yield* invoke(callback, receiver, results[index], index);
    return results;
  }

  const arrays = Array.prototype as unknown as Record<string, Callable>;
  return [
    ...Object.entries(arrayMethods).map(([name, steps]): Iterations[number] => [arrays[name]!, 0, steps]),
    [Array.from as Callable, 1, from],
    [Map.prototype.forEach as Callable, 0, eachEntry],
    [Set.prototype.forEach as Callable, 0, eachEntry],
  ];
}
