import type { Clock } from "../clock.ts";
import type { Flow } from "./listener.ts";

interface Waiting {
  readonly text: string;
  readonly arrival: Flow;
  readonly since: number;
}

export interface IntakeHandler {
  beginTurn(): void;
  handle(text: string, arrival: Flow): void;
  endTurn(): void;
}

/** Node reads up to 32 datagrams in a turn of the event loop. Handling fewer lets reading stay ahead. */
const HANDLED_PER_TURN = 16;
const MAX_WAITING_BYTES = 16 << 20;
/** Once overloaded, the queue is held at this part of the limit: whatever waits long survives garbage collections. */
const HELD_FRACTION = 1 / 20;
/** An overload is over when the queue has run empty this often in a row. */
const CALM_TURNS = 50;

/**
 * Datagrams on their way in. Those that arrived together are read first and handled together, which keeps the caches
 * warm. A backlog is kept here too: the socket's buffer would hide how long it waits, and drop running calls' messages.
 */
export class Intake {
  /** Whether the datagram that is being handled has waited so long that no new work should begin. */
  isOverloaded = false;
  droppedCount = 0;
  readonly #clock: Clock;
  readonly #delayLimit: number;
  readonly #handler: IntakeHandler;
  #queue: (Waiting | undefined)[] = [];
  #head = 0;
  #bytes = 0;
  #lateSince = Infinity;
  #calmTurns = CALM_TURNS;

  /** `delayLimit` is the wait, in milliseconds, from which on the server counts as overloaded. */
  constructor(clock: Clock, delayLimit: number, handler: IntakeHandler) {
    this.#clock = clock;
    this.#delayLimit = delayLimit;
    this.#handler = handler;
  }

  add(text: string, arrival: Flow): void {
    if (this.#bytes > MAX_WAITING_BYTES) return void this.droppedCount++;
    this.#bytes += text.length;
    if (this.#queue.push({ text, arrival, since: this.#clock.elapsed() }) === 1) setImmediate(this.#drain);
  }

  clear(): void {
    this.#queue = [];
    this.#head = this.#bytes = 0;
    this.isOverloaded = false;
    this.#lateSince = Infinity;
    if (this.#calmTurns < CALM_TURNS) this.#calmTurns++;
  }

  readonly #drain = (): void => {
    const now = this.#clock.elapsed();
    this.#handler.beginTurn();
    for (let count = 0; count < HANDLED_PER_TURN && this.#head < this.#queue.length; count++) {
      const { text, arrival, since } = this.#queue[this.#head]!;
      this.#queue[this.#head++] = undefined;
      this.#bytes -= text.length;
      this.#judge(now - since, now);
      this.#handler.handle(text, arrival);
    }
    this.#handler.endTurn();
    if (this.#head === this.#queue.length) return this.clear();
    if (this.#head > this.#queue.length / 2) [this.#queue, this.#head] = [this.#queue.slice(this.#head), 0];
    setImmediate(this.#drain);
  };

  /** One pause, such as a garbage collection, is no overload: the delay has to last. */
  #judge(delay: number, now: number): void {
    const limit = this.#delayLimit;
    this.#lateSince = delay > limit ? Math.min(this.#lateSince, now) : Infinity;
    const hasBacklog = this.#queue.length - this.#head > 2 * HANDLED_PER_TURN;
    const isStillOverloaded = this.#calmTurns < CALM_TURNS && hasBacklog && delay > limit * HELD_FRACTION;
    this.isOverloaded = isStillOverloaded || now - this.#lateSince > 2 * limit;
    if (this.isOverloaded) this.#calmTurns = 0;
  }
}
