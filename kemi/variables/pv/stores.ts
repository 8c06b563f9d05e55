import { KemistError } from "../../../runtime/errors.ts";
import { detach } from "../../../runtime/sip/text.ts";
import { TransactionSlot, type Routing } from "../../module/routing.ts";

type Stored = string | number;
type Initial = readonly (readonly [string, Stored])[];

/** A script can make names from messages, and a `$shv` is never freed. */
const MAX_SHARED_VARIABLES = 10_000;

const assigned = new TransactionSlot(() => new Map<string, Stored>());

/** The `$var`s. Each transaction has its own, since others run while it waits. */
export class ScriptVariables {
  readonly #initial: ReadonlyMap<string, Stored>;

  constructor(initial: Initial) {
    this.#initial = new Map(initial);
  }

  get(routing: Routing, name: string): Stored {
    return assigned.peek(routing)?.get(name) ?? this.#initial.get(name) ?? 0;
  }

  set(routing: Routing, name: string, value: Stored): void {
    assigned.of(routing).set(name, value);
  }

  /** Those that have been given a value. */
  all(routing: Routing): Map<string, Stored> {
    return new Map([...this.#initial, ...assigned.of(routing)]);
  }
}

/** The `$shv`s, which all messages see, and which outlast a reload. */
export class SharedVariables {
  readonly #values: Map<string, Stored>;

  constructor(initial: Initial) {
    this.#values = new Map(initial);
  }

  get all(): ReadonlyMap<string, Stored> {
    return this.#values;
  }

  get(name: string): Stored {
    return this.#values.get(name) ?? 0;
  }

  set(name: string, value: Stored): void {
    if (this.#values.size >= MAX_SHARED_VARIABLES && !this.#values.has(name)) {
      throw new KemistError("ARGUMENT", `there can be at most ${MAX_SHARED_VARIABLES} $shv names; use htable for more`);
    }
    this.#values.set(detach(name), typeof value === "string" ? detach(value) : value);
  }
}
