import { didYouMean, KemistError } from "../../../runtime/errors.ts";
import { defineModule, type SelfOf, type VariableDeclaration } from "../../module/declaration.ts";
import { list } from "../../module/parameters.ts";
import type { Routing } from "../../module/routing.ts";
import type { Value } from "../../module/variables.ts";
import { ScriptVariables, SharedVariables } from "./stores.ts";

function parseAssignment(text: string): [string, string | number] {
  const [, name, type, value] = /^\s*([^=\s]+)\s*=\s*([is]):(.*)$/is.exec(text) ?? [];
  const isInteger = type?.toLowerCase() === "i";
  if (!name || (isInteger && !/^[-+]?\d+$/.test(value!.trim()))) {
    throw new Error(`must look like name=i:1 or name=s:text, not "${text}"`);
  }
  return [name, isInteger ? Number(value) : value!];
}

function parseAliases(text: string): [string, string][] {
  const items = text.split(";").filter((item) => item.trim() !== "");
  return items.map((item) => {
    const [, alias, name] = /^([^=\s]+)\s*=\s*(\S+)$/.exec(item.trim()) ?? [];
    if (!alias) throw new Error(`must look like alias=s:name;other=i:7, not "${text}"`);
    return [alias, name!];
  });
}

export const module = defineModule({
  name: "pv",
  doc: "Reads and writes pseudo-variables, and has those that describe the message and the server.",
  isBuiltIn: true,
  parameters: {
    shvset: list({ parse: parseAssignment, doc: "`NAME=i:NUMBER` or `NAME=s:TEXT`: a `$shv` at the start." }),
    varset: list({ parse: parseAssignment, doc: "Likewise, what a `$var` holds until a transaction sets it." }),
    avp_aliases: list({ parse: parseAliases, doc: "`ALIAS=NAME;...`: other names for use in `$avp()`." }),
  },
  create: ({ parameters, server }) => ({
    shared: new SharedVariables(parameters.shvset),
    script: new ScriptVariables(parameters.varset),
    avpAliases: new Map(parameters.avp_aliases.flat()),
    startTime: server.clock.now(),
    /** How many `$sruid`s have been given out. */
    uniqueIds: 0,
  }),
});

export type Pv = SelfOf<typeof module>;
export type Declarations = Readonly<Record<string, VariableDeclaration<Pv>>>;
export type Getter = (this: Pv, routing: Routing) => Value;

export function readOnly(doc: string, get: Getter, ...aliases: string[]): VariableDeclaration<Pv> {
  return { doc, get, aliases };
}

/** What an inner name picks from a table. */
export function choose<T>(table: Readonly<Record<string, T>>, key: string): T {
  if (Object.hasOwn(table, key)) return table[key]!;
  const keys = Object.keys(table);
  throw new KemistError("ARGUMENT", `"${key}" is not one of ${keys.join(", ")}.${didYouMean(key, keys)}`);
}

/** A read-only variable whose inner name is one of a few. */
export function keyed(doc: string, getters: Readonly<Record<string, Getter>>): VariableDeclaration<Pv> {
  return {
    doc,
    inner: Object.keys(getters).join("|"),
    compile(key) {
      return { get: choose(getters, key).bind(this) };
    },
  };
}

/** Applies a function to each value of a table. */
export function mapValues<T, U>(table: Readonly<Record<string, T>>, change: (value: T) => U): Record<string, U> {
  return Object.fromEntries(Object.entries(table).map(([key, value]) => [key, change(value)]));
}
