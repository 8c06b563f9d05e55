import { KemistError } from "../../../runtime/errors.ts";
import type { VariableDeclaration } from "../../module/declaration.ts";
import type { Routing } from "../../module/routing.ts";
import type { Value } from "../../module/variables.ts";
import { splitAtArrow } from "./definition.ts";
import type { HashTable } from "./hash-table.ts";
import { currentItem } from "./iterators.ts";
import { countMatches } from "./matching.ts";
import { expiredItem, module, type Htable } from "./module.ts";

interface TableAccess {
  readonly doc: string;
  readonly inner?: string;
  readonly get: (table: HashTable, key: string, routing: Routing) => Value | undefined;
  readonly set?: (table: HashTable, key: string, value: Value) => void;
}

/** A variable named `table=>key`, where the key may hold further variables. */
function tableVariable({ doc, inner = "table=>key", get, set }: TableAccess): VariableDeclaration<Htable> {
  return module.variable({
    doc,
    inner,
    compile(text) {
      const [name, key] = splitAtArrow(text) ?? [];
      if (!name || !key) throw new KemistError("ARGUMENT", `"${text}" is not like ${inner}`);
      const keyOf = this.server.variables.template(key);
      const table = this.state.all.get(name);
      if (!table) this.log.error(`there is no hash table "${name}", so its items read as null`);
      return {
        get: (routing) => (table && get(table, keyOf(routing), routing)) ?? null,
        set: set && ((routing, value) => set(this.state.named(name), keyOf(routing), value)),
      };
    },
  });
}

function adding(amount: number): TableAccess["get"] {
  return (table, key, routing) => {
    routing.requireCertainty();
    return table.add(key, amount);
  };
}

function iteratorVariable(part: "key" | "value"): VariableDeclaration<Htable> {
  return module.variable({
    doc: `The ${part} of the item at which an iterator stands.`,
    inner: "iterator",
    compile: (name) => ({ get: (routing) => currentItem(routing, name)?.[part] ?? null }),
  });
}

export const variables = {
  sht: tableVariable({
    doc: "An item of a hash table. Setting it to null removes it.",
    get: (table, key) => table.get(key),
    set: (table, key, value) => (value === null ? table.delete(key) : table.set(key, value)),
  }),
  shtex: tableVariable({
    doc: "The seconds that an item has left; 0 if it is missing or never expires. Setting it is like `sht_setex`.",
    get: (table, key) => table.lifetimeOf(key),
    set(table, key, seconds) {
      if (typeof seconds === "string") throw new KemistError("ARGUMENT", `$shtex takes an integer, not "${seconds}"`);
      table.setLifetime(key, seconds ?? 0);
    },
  }),
  shtinc: tableVariable({
    doc: "Adds 1 to an integer item, and is the sum. Null for a string, or a missing item without `initval`.",
    get: adding(1),
  }),
  shtdec: tableVariable({ doc: "Like `$shtinc`, but subtracts 1.", get: adding(-1) }),
  shtcn: tableVariable({
    doc: "How many keys match: `**` all, `==text`, `%~start`, `~%end`, or a regular expression, with or without `~~`.",
    inner: "table=>expression",
    get: (table, expression) => countMatches(table, "key", expression),
  }),
  shtcv: tableVariable({
    doc: "Like `$shtcn`, for values. `eq5` counts the integer 5.",
    inner: "table=>expression",
    get: (table, expression) => countMatches(table, "value", expression),
  }),
  shtitkey: iteratorVariable("key"),
  shtitval: iteratorVariable("value"),
  shtrecord: module.variable({
    doc: "In an `htable:expired` event, the item that expired.",
    inner: "key|value",
    compile(part) {
      if (part !== "key" && part !== "value") {
        throw new KemistError("ARGUMENT", `$shtrecord takes key or value, not "${part}"`);
      }
      return { get: (routing) => expiredItem.get(routing)?.[part] ?? null };
    },
  }),
};
