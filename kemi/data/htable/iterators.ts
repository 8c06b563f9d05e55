import { KemistError } from "../../../runtime/errors.ts";
import { MessageSlot, type Routing } from "../../module/routing.ts";
import type { HashTable, Item } from "./hash-table.ts";
import { module } from "./module.ts";

interface Cursor {
  readonly table: HashTable;
  readonly rest: Iterator<Item, undefined>;
  current: Item | undefined;
}

/** By name. They belong to a message, because others run while its script waits. */
const cursors = new MessageSlot<Map<string, Cursor>>();

const NO_MORE_ITEMS = -2;

export function currentItem(routing: Routing, name: string): Item | undefined {
  return cursors.get(routing)?.get(name)?.current;
}

function cursorNamed(routing: Routing, name: string): Cursor {
  const cursor = cursors.get(routing)?.get(name);
  if (!cursor) throw new KemistError("ARGUMENT", `the iterator "${name}" has not been started`);
  return cursor;
}

function advance(cursor: Cursor): boolean {
  cursor.current = cursor.rest.next().value;
  return cursor.current !== undefined;
}

function changeCurrent(routing: Routing, name: string, change: (table: HashTable, key: string) => void): number {
  const { table, current } = cursorNamed(routing, name);
  if (!current) throw new KemistError("ARGUMENT", `the iterator "${name}" is not at an item`);
  change(table, current.key);
  return 1;
}

export const iteratorFunctions = {
  sht_iterator_start: module.fn({
    doc: "Puts an iterator before a table's oldest item. It locks nothing, and the table may change meanwhile.",
    args: ["iterator: string", "table: string"],
    run(routing, name, tableName) {
      const table = this.state.named(tableName);
      const cursor = { table, rest: table.items(), current: undefined };
      cursors.set(routing, new Map(cursors.get(routing)).set(name, cursor));
      return 1;
    },
  }),
  sht_iterator_next: module.fn({
    doc: "Moves to the next item, which `$shtitkey` and `$shtitval` then show. Returns -1 after the last.",
    args: ["iterator: string"],
    run: (routing, name) => (advance(cursorNamed(routing, name)) ? 1 : -1),
  }),
  sht_iterator_end: module.fn({
    doc: "Closes an iterator. Returns -1 if it was not open.",
    args: ["iterator: string"],
    run(routing, name) {
      const remaining = new Map(cursors.get(routing));
      cursors.set(routing, remaining);
      return remaining.delete(name) ? 1 : -1;
    },
  }),
  sht_iterator_rm: module.fn({
    doc: "Removes the current item and moves to the next. Returns -2 if that was the last.",
    args: ["iterator: string"],
    run(routing, name) {
      changeCurrent(routing, name, (table, key) => table.delete(key));
      return advance(cursorNamed(routing, name)) ? 1 : NO_MORE_ITEMS;
    },
  }),
  sht_iterator_sets: module.fn({
    doc: "Sets the current item to a string.",
    args: ["iterator: string", "value: string"],
    run: (routing, name, value) => changeCurrent(routing, name, (table, key) => table.set(key, value)),
  }),
  sht_iterator_seti: module.fn({
    doc: "Sets the current item to an integer.",
    args: ["iterator: string", "value: integer"],
    run: (routing, name, value) => changeCurrent(routing, name, (table, key) => table.set(key, value)),
  }),
  sht_iterator_setex: module.fn({
    doc: "Like `sht_setex`, for the current item.",
    args: ["iterator: string", "seconds: integer"],
    run: (routing, name, seconds) => changeCurrent(routing, name, (table, key) => table.setLifetime(key, seconds)),
  }),
};
