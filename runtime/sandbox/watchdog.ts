import ivm from "isolated-vm";
import { PROTOCOL, type Protocol } from "./protocol.ts";

type Order = (order: number, id: number, isolate: ivm.Isolate | undefined, goesOn: boolean) => void;

/** Runs in the watchdog's isolate, as source text. Each order changes the list, then watches until the next comes. */
function setUpWatchdog({ cell }: Protocol, memory: SharedArrayBuffer, limit: number): Order {
  const LOOKS_PER_LIMIT = 10;
  const shared = new Int32Array(memory);
  const isolates = new Map<number, ivm.Isolate>();
  let [watchedTicket, looks] = [0, 0];
  return (order, id, isolate, goesOn) => {
    if (isolate) isolates.set(id, isolate);
    else isolates.delete(id);
    // Looks are counted, not time: a pause of the whole process is not the script's fault.
    while (goesOn && Atomics.wait(shared, cell.order, order, limit / LOOKS_PER_LIMIT) === "timed-out") {
      const ticket = Atomics.load(shared, cell.ticket);
      looks = ticket !== 0 && ticket === watchedTicket ? looks + 1 : 0;
      watchedTicket = ticket;
      // A script that calls the host sees that it is overdue and unwinds. Only one that does not loses its isolate.
      if (looks === LOOKS_PER_LIMIT) Atomics.store(shared, cell.overdue, ticket);
      const stuck = looks > LOOKS_PER_LIMIT ? isolates.get(Atomics.load(shared, cell.isolate)) : undefined;
      if (stuck && !stuck.isDisposed) stuck.dispose();
    }
  };
}

/**
 * Stops scripts that run too long. It is a second isolate on a thread of its own, which reads a number that the host
 * changes on each entry; isolated-vm's own time-out would cost more per entry than a whole script does.
 */
export class Watchdog {
  readonly memory = new SharedArrayBuffer(
    PROTOCOL.cellCount * Int32Array.BYTES_PER_ELEMENT + PROTOCOL.characterCount * Uint16Array.BYTES_PER_ELEMENT,
  );
  readonly shared = new Int32Array(this.memory);
  readonly #isolate = new ivm.Isolate({ memoryLimit: 8 });
  readonly #order: ivm.Reference;
  #watching: Promise<unknown> | undefined;
  #lastTicket = 0;

  constructor(limit: number) {
    this.shared[PROTOCOL.cell.overdue] = -1;
    const transfer = { arguments: { copy: true }, result: { reference: true } } as const;
    const source = `return (${setUpWatchdog})($0, $1, $2)`;
    this.#order = this.#isolate.createContextSync().evalClosureSync(source, [PROTOCOL, this.memory, limit], transfer);
  }

  /** Whether the stretch of script that is running has used up its time. */
  get isOverdue(): boolean {
    return this.shared[PROTOCOL.cell.overdue] === this.shared[PROTOCOL.cell.ticket];
  }

  watch(id: number, isolate: ivm.Isolate): void {
    this.#send(id, isolate, true);
  }

  forget(id: number): void {
    this.#send(id, undefined, true);
  }

  /** Call before entering an isolate, and pass the result to `leave`. A nested entry shares the outer one's time. */
  enter(id: number): number {
    const outerId = this.shared[PROTOCOL.cell.isolate]!;
    this.shared[PROTOCOL.cell.isolate] = id;
    if (outerId === 0) this.shared[PROTOCOL.cell.ticket] = this.#lastTicket = (this.#lastTicket % 0x3fffffff) + 1;
    return outerId;
  }

  leave(outerId: number): void {
    this.shared[PROTOCOL.cell.isolate] = outerId;
    if (outerId === 0) this.shared[PROTOCOL.cell.ticket] = 0;
  }

  async stop(): Promise<void> {
    this.#send(0, undefined, false);
    await this.#watching;
    this.#isolate.dispose();
  }

  #send(id: number, isolate: ivm.Isolate | undefined, goesOn: boolean): void {
    const order = Atomics.add(this.shared, PROTOCOL.cell.order, 1) + 1;
    Atomics.notify(this.shared, PROTOCOL.cell.order);
    this.#watching = this.#order.apply(undefined, [order, id, isolate, goesOn]);
  }
}
