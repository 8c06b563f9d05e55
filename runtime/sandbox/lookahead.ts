/**
 * Saves most crossings into the host, which cost more than the functions behind them.
 *
 * A script tends to make the same calls in the same order, given the same results. The host learns these paths, and
 * before it hands control to the guest it makes the calls that it expects next, as far as they touch nothing but the
 * run's own context. The guest takes their results from shared memory for as long as its calls match. If it takes
 * fewer than were offered, the context is put back to where the script really is.
 */
import type { HostFunction } from "./api.ts";
import type { RunContext } from "./lease.ts";
import { PROTOCOL } from "./protocol.ts";

const { cell, offer: Offer } = PROTOCOL;
/** A call is made ahead once it has come this often in a row. A miss counts against it. */
const [TRUSTED, MOST_TRUST, MISS_PENALTY] = [2, 12, 3];
const MAX_STEPS = 20_000;
const MAX_KNOWN_CALLS = 4096;
const MAX_DEPTH = 200;
const MAX_FORKS = 24;
const MAX_TEXT_LENGTH = 256;

/** A place on a script's paths: the call that is expected there, and where each of its results has led. */
class Step {
  /** The result, or the kind of run, that leads here. */
  readonly key: unknown;
  readonly depth: number;
  callee: HostFunction | undefined;
  args: readonly unknown[] = [];
  /** The number under which the guest knows this call; 0 if it does not. */
  callNumber = 0;
  trust = 0;
  forks: Step[] = [];

  constructor(key: unknown, depth: number) {
    this.key = key;
    this.depth = depth;
  }
}

export type Place = Step | undefined;

/** What the lookahead keeps in a run. */
export interface Traveller {
  readonly context: RunContext;
  place: Place;
  hasEnded: boolean;
}

export class Lookahead {
  readonly #cells: Int32Array;
  readonly #characters: Uint16Array;
  readonly #callNumbers = new Map<string, number>();
  readonly #starts = new Map<unknown, Step>();
  #stepCount = 0;
  /** The steps on offer, and then the place after them. */
  readonly #offered: Place[] = [];
  #offerCount = 0;
  #charactersUsed = 0;
  #checkpoint: unknown;

  constructor(cells: Int32Array) {
    this.#cells = cells;
    this.#characters = new Uint16Array(cells.buffer, PROTOCOL.cellCount * Int32Array.BYTES_PER_ELEMENT);
  }

  /** Where a run of this route begins. Nameless routes share one beginning. */
  start(route: string | number, context: RunContext): Place {
    if (this.#stepCount > MAX_STEPS) {
      this.#starts.clear();
      this.#stepCount = 0;
    }
    const name = typeof route === "string" ? route : undefined;
    let start = this.#starts.get(name);
    if (!start) {
      this.#starts.set(name, (start = new Step(name, 0)));
      this.#stepCount++;
    }
    return this.#fork(start, context.topic);
  }

  /** Makes the expected calls, and offers their results to the guest, which runs next. */
  offer(run: Traveller): void {
    const { context } = run;
    let step = run.hasEnded ? undefined : run.place;
    let count = 0;
    this.#charactersUsed = 0;
    context.isTentative = true;
    while (step && step.trust >= TRUSTED && step.callNumber !== 0 && count < Offer.limit) {
      const callee = step.callee!;
      if (callee.effects === "context") this.#checkpoint ??= context.checkpoint();
      this.#offered[count] = step;
      let result: unknown;
      try {
        result = callee.call(context, step.args);
      } catch {
        // The script's own call will fail, or have its effect, at its time.
        result = step;
      }
      if (!this.#write(count, step, result)) {
        step.trust -= MISS_PENALTY;
        if (callee.effects === "context") this.#rewind(context, count, true);
        break;
      }
      count++;
      step = callee.ends ? undefined : this.#fork(step, keyOf(result));
    }
    context.isTentative = false;
    this.#offered[count] = step;
    this.#cells[cell.offered] = this.#offerCount = count;
    this.#cells[cell.taken] = 0;
  }

  /** The guest has stopped running: brings the context and the place to where the script is. */
  settle(run: Traveller): void {
    const count = this.#offerCount;
    if (count > 0) {
      const taken = Math.min(Math.max(this.#cells[cell.taken]!, 0), count);
      for (let index = 0; index < taken; index++) {
        const step = this.#offered[index]!;
        if (step.trust < MOST_TRUST) step.trust++;
        if (step.callee!.ends) run.hasEnded = true;
      }
      run.place = this.#offered[taken];
      if (taken < count) {
        run.place!.trust -= MISS_PENALTY;
        if (this.#checkpoint) this.#rewind(run.context, taken, false);
      }
    }
    this.#checkpoint = undefined;
    this.#cells[cell.offered] = this.#cells[cell.taken] = this.#offerCount = 0;
  }

  /** Learns from a call that crossed. Returns the number under which the guest is to know it from now on, or 0. */
  learn(run: Traveller, callee: HostFunction, args: readonly unknown[], result: unknown): number {
    const step = run.place;
    if (!step) return 0;
    if (step.callee === callee && (!callee.effects || isSame(step.args, args))) {
      if (step.trust < MOST_TRUST) step.trust++;
    } else if (--step.trust < 0) {
      if (step.callee !== callee) step.forks = [];
      step.callee = callee;
      step.args = callee.effects ? args : [];
      step.callNumber = step.trust = 0;
    } else {
      run.place = undefined;
      return 0;
    }
    run.place = this.#fork(step, keyOf(result));
    if (step.callNumber !== 0 || step.trust < TRUSTED || !callee.effects) return 0;
    return (step.callNumber = this.#numberOf(callee, args));
  }

  #numberOf(callee: HostFunction, args: readonly unknown[]): number {
    const text = callee.path + JSON.stringify(args);
    if (!this.#callNumbers.has(text) && this.#callNumbers.size < MAX_KNOWN_CALLS && text.length <= MAX_TEXT_LENGTH) {
      this.#callNumbers.set(text, this.#callNumbers.size + 1);
    }
    return this.#callNumbers.get(text) ?? 0;
  }

  #fork(step: Step, key: unknown): Place {
    const { forks } = step;
    for (let index = 0; index < forks.length; index++) if (forks[index]!.key === key) return forks[index];
    if (forks.length === MAX_FORKS || step.depth === MAX_DEPTH) return undefined;
    this.#stepCount++;
    forks.push(new Step(key, step.depth + 1));
    return forks.at(-1);
  }

  /** Undoes all offered calls, and makes the first `count` again. */
  #rewind(context: RunContext, count: number, keepsOffering: boolean): void {
    context.restore(this.#checkpoint);
    if (keepsOffering) this.#checkpoint = context.checkpoint();
    for (let index = 0; index < count; index++) {
      const { callee, args } = this.#offered[index]!;
      if (callee!.effects === "context") callee!.call(context, args);
    }
  }

  /** Returns false for a result that does not fit in shared memory. */
  #write(index: number, { callNumber, callee }: Step, result: unknown): boolean {
    let kind: number = Offer.constant;
    let value: number;
    if (typeof result === "number") {
      if ((result | 0) !== result) return false;
      kind = Offer.integer;
      value = result;
    } else if (typeof result === "string") {
      const start = this.#charactersUsed;
      if (result.length > MAX_TEXT_LENGTH || start + result.length > this.#characters.length) return false;
      for (let at = 0; at < result.length; at++) this.#characters[start + at] = result.charCodeAt(at);
      this.#charactersUsed += result.length;
      kind = Offer.text;
      value = (start << 16) | result.length;
    } else {
      value = Offer.constants.indexOf(result as undefined);
      if (value < 0) return false;
    }
    const at = cell.offers + index * Offer.size;
    this.#cells[at] = callNumber;
    this.#cells[at + 1] = callee!.ends ? Offer.end : kind;
    this.#cells[at + 2] = value;
    return true;
  }
}

/** Scripts branch on codes, truth values and null. Other results seldom come twice, and share one path. */
function keyOf(result: unknown): unknown {
  if (typeof result === "number") return result > -1000 && result < 1000 ? result : undefined;
  return typeof result === "boolean" || result === null ? result : undefined;
}

function isSame(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((value, index) => value === b[index]);
}
