/** `$xavp`, `$xavi` and `$xavu`: three trees of named values, which differ in how names match and repeat. */
import { KemistError } from "../../runtime/errors.ts";
import { TransactionSlot, type Routing } from "../module/routing.ts";
import type { Index, Value, Variables } from "../module/variables.ts";
import { compileIndex } from "./compiler.ts";
import { closingBracket, malformed } from "./syntax.ts";
import { XavpList, xavps, type Xavp, type XavpValue } from "./xavps.ts";

export interface PathStep {
  readonly name: string;
  readonly index?: Index;
}

/** `a=>b`, or `a` alone. */
export type Path = readonly [root: PathStep, field?: PathStep];

/** Compiles `name[index]=>field[index]`. */
export function compilePath(text: string, variables: Variables): (routing: Routing) => Path {
  const [root, rest] = compileStep(text, variables);
  if (rest === "") return (routing) => [root(routing)];
  const [field, excess] = compileStep(rest.slice("=>".length), variables);
  if (!rest.startsWith("=>") || excess !== "") throw malformed(text, "it must look like name[0]=>field[0]");
  return (routing) => [root(routing), field(routing)];
}

function compileStep(text: string, variables: Variables): [(routing: Routing) => PathStep, rest: string] {
  const nameEnd = text.search(/\[|=>|$/);
  const name = text.slice(0, nameEnd).trim();
  if (name === "") throw malformed(text, "a name is missing");
  if (text[nameEnd] !== "[") return [() => ({ name }), text.slice(nameEnd)];
  const indexEnd = closingBracket(text, nameEnd);
  const indexOf = compileIndex(text.slice(nameEnd + 1, indexEnd), variables);
  return [(routing) => ({ name, index: indexOf(routing) }), text.slice(indexEnd + 1).trim()];
}

function readable(value: XavpValue | undefined): Value {
  return value instanceof XavpList ? "<<xavp>>" : (value ?? null);
}

const position = (index: Index): number => (typeof index === "number" ? index : 0);

export class XavpFamily {
  readonly name: string;
  readonly #roots: TransactionSlot<XavpList>;
  readonly #ignoresCase: boolean;
  /** Whether a name holds one value, in place of a stack. */
  readonly isSingle: boolean;

  constructor(name: string, roots: TransactionSlot<XavpList>, { ignoresCase = false, isSingle = false } = {}) {
    this.name = name;
    this.#roots = roots;
    this.#ignoresCase = ignoresCase;
    this.isSingle = isSingle;
  }

  roots(routing: Routing): XavpList {
    return this.#roots.of(routing);
  }

  /** Every entry of a name, the newest first. */
  named(list: XavpList, name: string): Xavp[] {
    if (!this.#ignoresCase) return list.all(name);
    const wanted = name.toLowerCase();
    return list.entries.filter((entry) => entry.name.toLowerCase() === wanted);
  }

  record(routing: Routing, { name, index }: PathStep): XavpList | undefined {
    const value = this.named(this.roots(routing), name).at(position(index))?.value;
    return value instanceof XavpList ? value : undefined;
  }

  get(routing: Routing, [root, field]: Path): Value {
    const list = field ? this.record(routing, root) : this.roots(routing);
    const { name, index } = field ?? root;
    const entries = list ? this.named(list, name) : [];
    if (field?.index === "*" && entries.length > 0) return entries.map(({ value }) => readable(value)).join(", ");
    return readable(entries.at(position(index))?.value);
  }

  /** A step without an index counts every entry of its name. */
  count(routing: Routing, [root, field]: Path): number {
    const roots = this.#matching(this.roots(routing), root);
    if (!field) return roots.length;
    return roots.flatMap(({ value }) => (value instanceof XavpList ? this.#matching(value, field) : [])).length;
  }

  set(routing: Routing, [root, field]: Path, value: XavpValue): void {
    const roots = this.roots(routing);
    if (!field) return this.#assign(roots, root, value);
    const startsRecord = value !== null && root.index === undefined && !this.isSingle;
    if (startsRecord) return roots.add(root.name, new XavpList([{ name: field.name, value }]));
    const record = this.record(routing, root);
    if (record) this.#assign(record, field, value);
    else if (value !== null) this.#assign(roots, root, new XavpList([{ name: field.name, value }]));
  }

  /** Gives a field of the newest entry one value, and first makes that entry a record if it is none. */
  setField(routing: Routing, rootName: string, name: string, value: string | number): void {
    const root = this.named(this.roots(routing), rootName)[0];
    if (!root) return this.set(routing, [{ name: rootName }, { name }], value);
    if (!(root.value instanceof XavpList)) root.value = new XavpList();
    const entry = this.named(root.value, name)[0];
    if (entry) entry.value = value;
    else root.value.add(name, value);
  }

  #matching(list: XavpList, { name, index }: PathStep): Xavp[] {
    const entries = this.named(list, name);
    if (typeof index !== "number") return entries;
    const entry = entries.at(index);
    return entry ? [entry] : [];
  }

  #assign(list: XavpList, { name, index }: PathStep, value: XavpValue): void {
    if (value === null) {
      for (const entry of this.#matching(list, { name, index: index ?? 0 })) list.remove(entry);
      return;
    }
    const replaces = this.isSingle || index !== undefined;
    const entry = replaces ? this.named(list, name).at(position(index)) : undefined;
    if (index === "*" || index === "+" || (index !== undefined && !entry)) {
      throw new KemistError("ARGUMENT", `$${this.name} has no ${name}[${index}] to assign to`);
    }
    if (entry) entry.value = value;
    else list.add(name, value);
  }
}

export const XAVP = new XavpFamily("xavp", xavps);
export const XAVI = new XavpFamily("xavi", new TransactionSlot(() => new XavpList()), { ignoresCase: true });
export const XAVU = new XavpFamily("xavu", new TransactionSlot(() => new XavpList()), { isSingle: true });
