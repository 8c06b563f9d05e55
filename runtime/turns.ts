import type { Clock } from "./clock.ts";
import { KemistError } from "./errors.ts";
import type { Eventually } from "./eventually.ts";

/** Runs the actions for one key one after the other, and those for different keys side by side. */
export class Turns {
  readonly #last = new Map<string, Promise<void>>();
  readonly #clock: Clock;
  readonly #waitLimit: number;

  constructor(clock: Clock, waitLimit: number) {
    this.#clock = clock;
    this.#waitLimit = waitLimit;
  }

  take<T>(key: string, action: () => Eventually<T>): Eventually<T> {
    const previous = this.#last.get(key);
    const result = previous ? this.#after(previous, action) : action();
    if (!(result instanceof Promise)) return result;
    const release = (): void => {
      if (this.#last.get(key) === done) this.#last.delete(key);
    };
    const done = result.then(release, release);
    this.#last.set(key, done);
    return result;
  }

  async #after<T>(previous: Promise<void>, action: () => Eventually<T>): Promise<T> {
    const deadline = this.#clock.elapsed() + this.#waitLimit;
    await previous;
    // Behind a locked database, the waits of a queue would otherwise add up.
    if (this.#clock.elapsed() <= deadline) return action();
    throw new KemistError("DATABASE", "earlier changes to this address took the whole wait limit");
  }
}
