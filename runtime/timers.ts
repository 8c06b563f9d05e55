import type { Cancel, Clock } from "./clock.ts";

const TICK_MILLISECONDS = 20;

/** A reusable timer. Setting it again replaces the earlier time. What has one timer extends this, and so needs no closure. */
export class Timer {
  /** The tick at which it fires; 0 while it is not set. */
  tick = 0;
  previous: Timer | undefined;
  next: Timer | undefined;

  /** Called when the time has come. */
  onTimer(): void {}
}

/**
 * The many short-lived timers of transactions and connections, in lists by the tick at which they fire. Setting and
 * clearing one is a few assignments, and timers that fall close together wake the process once.
 */
export class Timers {
  readonly clock: Clock;
  readonly #onError: (error: unknown) => void;
  /** Each list begins with a placeholder, so that a timer can leave it without a look-up. */
  readonly #lists = new Map<number, Timer>();
  #doneTick = 0;
  #wakeTick = 0;
  #cancelWake: Cancel | undefined;
  #size = 0;

  constructor(clock: Clock, onError: (error: unknown) => void) {
    this.clock = clock;
    this.#onError = onError;
  }

  /** How many timers are set. */
  get size(): number {
    return this.#size;
  }

  set(timer: Timer, milliseconds: number): void {
    this.clear(timer);
    const now = this.clock.elapsed();
    if (this.#lists.size === 0) this.#doneTick = Math.floor(now / TICK_MILLISECONDS);
    const tick = Math.max(Math.ceil((now + milliseconds) / TICK_MILLISECONDS), this.#doneTick + 1);
    let head = this.#lists.get(tick);
    if (!head) this.#lists.set(tick, (head = new Timer()));
    timer.tick = tick;
    timer.previous = head;
    timer.next = head.next;
    if (head.next) head.next.previous = timer;
    head.next = timer;
    this.#size++;
    if (!this.#cancelWake || tick < this.#wakeTick) this.#wakeAt(tick, now);
  }

  clear(timer: Timer): void {
    if (timer.tick === 0) return;
    timer.previous!.next = timer.next;
    if (timer.next) timer.next.previous = timer.previous;
    timer.tick = 0;
    timer.previous = timer.next = undefined;
    this.#size--;
  }

  /** Forgets all timers. */
  stop(): void {
    this.#cancelWake?.();
    this.#cancelWake = undefined;
    for (const head of this.#lists.values()) while (head.next) this.clear(head.next);
    this.#lists.clear();
  }

  #wakeAt(tick: number, now: number): void {
    this.#cancelWake?.();
    this.#wakeTick = tick;
    this.#cancelWake = this.clock.after(Math.max(Math.ceil(tick * TICK_MILLISECONDS - now), 1), () => this.#advance());
  }

  #advance(): void {
    const dueTick = Math.floor(this.clock.elapsed() / TICK_MILLISECONDS);
    while (this.#doneTick < dueTick) {
      const tick = ++this.#doneTick;
      const head = this.#lists.get(tick);
      while (head?.next) this.#fire(head.next);
      this.#lists.delete(tick);
    }
    this.#cancelWake = undefined;
    if (this.#size === 0) return this.#lists.clear();
    let tick = this.#doneTick + 1;
    // With only distant timers, looking again after a while is cheaper than finding the first of them.
    const horizon = tick + 500;
    while (tick < horizon && !this.#lists.get(tick)?.next) tick++;
    this.#wakeAt(tick, this.clock.elapsed());
  }

  #fire(timer: Timer): void {
    this.clear(timer);
    try {
      timer.onTimer();
    } catch (error) {
      this.#onError(error);
    }
  }
}
