import { MEMORY_ONLY, type Binding } from "./binding.ts";
import type { Journal } from "./memory-table.ts";
import type { BindingStore } from "./store.ts";
import { inBatches, type Change } from "./table.ts";

/** Keeps the last change of each binding until it is in the database. */
export class WriteBack implements Journal {
  readonly #store: BindingStore;
  readonly #unwritten = new Map<string, Change>();

  constructor(store: BindingStore) {
    this.#store = store;
  }

  record(changes: readonly Change[]): void {
    for (const { kind, binding } of changes) {
      if (!(binding.flags & MEMORY_ONLY)) this.#unwritten.set(binding.ruid, { kind, binding, previous: undefined });
    }
  }

  unwrittenChange(binding: Binding): Change | undefined {
    return this.#unwritten.get(binding.ruid);
  }

  /** What fails stays for the next time. A refused row does not hold back the others; a dead database does. */
  async flush(): Promise<void> {
    let failure: PromiseRejectedResult | undefined;
    for (const batch of inBatches(this.#unwritten.values(), this.#unwritten.size)) {
      const results = await Promise.allSettled(batch.map((change) => this.#write(change)));
      const failures = results.filter((result) => result.status === "rejected");
      failure ??= failures[0];
      if (failures.length === batch.length) break;
    }
    if (failure) throw failure.reason;
  }

  async #write(change: Change): Promise<void> {
    await this.#store.record([change]);
    const { ruid } = change.binding;
    if (this.#unwritten.get(ruid) === change) this.#unwritten.delete(ruid);
  }
}
