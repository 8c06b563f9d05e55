import type { Eventually } from "../../../runtime/eventually.ts";
import type { Server } from "../../module/host.ts";
import { NO_BINDINGS, nowInSeconds, type Binding, type Placement } from "./binding.ts";
import type { BindingStore } from "./store.ts";
import type { Decision, LocationTable, Removal, TableObserver } from "./table.ts";
import { BATCH_SIZE, changesBetween } from "./table.ts";
import { Turns } from "../../../runtime/turns.ts";

export interface DatabaseTableOptions {
  readonly store: BindingStore;
  readonly place: Placement;
  /** Seconds for which an expired row stays. */
  readonly removalDelay: number;
}

/** The table of database-only mode, which several servers can share. */
export class DatabaseTable implements LocationTable {
  readonly name: string;
  readonly #server: Server;
  readonly #observer: TableObserver;
  readonly #options: DatabaseTableOptions;
  readonly #turns: Turns;

  constructor(name: string, server: Server, observer: TableObserver, options: DatabaseTableOptions) {
    this.name = name;
    this.#server = server;
    this.#observer = observer;
    this.#options = options;
    this.#turns = new Turns(server.clock, server.core.wait_limit);
  }

  async find(aor: string): Promise<readonly Binding[]> {
    const { store, place } = this.#options;
    return (await store.ofAddress(aor)).reduce(place, NO_BINDINGS);
  }

  findByRuid(ruid: string): Promise<Binding | undefined> {
    return this.#options.store.withRuid(ruid);
  }

  change(aor: string, decide: Decision, removal: Removal = "removed"): Eventually<readonly Binding[]> {
    return this.#turns.take(aor, async () => {
      const before = await this.find(aor);
      const after = decide(before);
      const changes = changesBetween(before, after, removal);
      await this.#options.store.record(changes);
      this.#observer.changed(this, changes);
      return after;
    });
  }

  batches(): AsyncIterable<readonly Binding[]> {
    return this.#options.store.all(BATCH_SIZE);
  }

  async expire(): Promise<void> {
    const { store, removalDelay } = this.#options;
    const time = nowInSeconds(this.#server.clock) - removalDelay;
    let removed = 0;
    const keepLive: Decision = (bindings) => {
      const live = bindings.filter((binding) => binding.isLive(time));
      removed += bindings.length - live.length;
      return live;
    };
    do {
      removed = 0;
      const due = await store.expiredBy(time, BATCH_SIZE);
      await Promise.all(due.map(({ aor }) => this.change(aor, keepLive, "expired")));
      await this.#observer.pause();
    } while (removed > 0);
    // What is left could not be read as a binding.
    await store.deleteExpiredBy(time);
  }
}
