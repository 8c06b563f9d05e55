import type { Eventually } from "../../../runtime/eventually.ts";
import type { Binding } from "./binding.ts";

export type Removal = "removed" | "expired";
export type ChangeKind = "added" | "updated" | Removal;

export interface Change {
  readonly kind: ChangeKind;
  readonly binding: Binding;
  /** The version that an update replaces. */
  readonly previous: Binding | undefined;
}

/** From the bindings that an address has to those that it is to have. It throws to change nothing. */
export type Decision = (bindings: readonly Binding[]) => readonly Binding[];

/** The bindings of one logical domain. Where a method waits, it can fail with a `DATABASE` error. */
export interface LocationTable {
  readonly name: string;
  /** In the order in which they are tried, with those that have expired since the last timer run. */
  find(aor: string): Eventually<readonly Binding[]>;
  /** A table in memory finds only bindings with an instance in this way: they alone have a temporary GRUU. */
  findByRuid(ruid: string): Eventually<Binding | undefined>;
  /**
   * Adds, updates and removes bindings of one address, all or none, and returns those that it then has. Changes to
   * one address take turns, so each decision sees the result of the one before.
   */
  change(aor: string, decide: Decision): Eventually<readonly Binding[]>;
  /** All bindings, a few at a time. Messages are handled between the batches. */
  batches(): AsyncIterable<readonly Binding[]>;
  /** Removes the bindings whose time is over. */
  expire(): Promise<void>;
}

export interface TableObserver {
  /** After the changes have taken effect. */
  changed(table: LocationTable, changes: readonly Change[]): void;
  /** Resolves when the reactions to changes have caught up and waiting messages have had their turn. */
  pause(): Promise<void>;
}

/** Bindings to work on between two pauses. */
export const BATCH_SIZE = 250;

export function changesBetween(before: readonly Binding[], after: readonly Binding[], removal: Removal): Change[] {
  if (before.length === 0) return after.map((binding) => ({ kind: "added", binding, previous: undefined }));
  const gone = new Map<string, Binding>();
  for (const binding of before) gone.set(binding.ruid, binding);
  const changes: Change[] = [];
  for (const binding of after) {
    const previous = gone.get(binding.ruid);
    gone.delete(binding.ruid);
    if (previous !== binding) changes.push({ kind: previous ? "updated" : "added", binding, previous });
  }
  for (const binding of gone.values()) changes.push({ kind: removal, binding, previous: undefined });
  return changes;
}

export function isRemoval({ kind }: Change): boolean {
  return kind === "removed" || kind === "expired";
}

export function* inBatches<T>(items: Iterable<T>, limit = Infinity): Generator<T[]> {
  let batch: T[] = [];
  for (const item of items) {
    if (limit-- <= 0) break;
    if (batch.push(item) < BATCH_SIZE) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}
