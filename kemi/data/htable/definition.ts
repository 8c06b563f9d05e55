import { didYouMean } from "../../../runtime/errors.ts";
import { parseParameters } from "../../../runtime/sip/parameters.ts";

/** One value of the `htable` parameter. */
export interface Definition {
  readonly name: string;
  /** Seconds that an item lives; 0 if the table's items never expire. */
  readonly lifetime: number;
  /** Whether changing an item starts its lifetime again. */
  readonly renewsOnUpdate: boolean;
  /** What a missing item reads as. */
  readonly initial: number | undefined;
  readonly databaseTable: string;
  /** The key's column, then those of the value. Empty for the usual layout. */
  readonly columns: readonly string[];
  readonly isSavedAtShutdown: boolean;
}

/** `size` and `dmqreplicate` are checked and unused: a table grows as needed, and replication needs `enable_dmq`. */
const NUMERIC = ["size", "autoexpire", "dbmode", "initval", "updateexpire", "dmqreplicate"];
const ATTRIBUTES = [...NUMERIC, "dbtable", "cols"];

/** Splits `table=>rest`. */
export function splitAtArrow(text: string): readonly [table: string, rest: string] | undefined {
  const arrow = text.indexOf("=>");
  const table = text.slice(0, Math.max(arrow, 0)).trim();
  return table === "" ? undefined : [table, text.slice(arrow + 2)];
}

function readAttributes(name: string, text: string): Map<string, string> {
  const attributes = new Map<string, string>();
  for (const { name: attribute, value: written } of parseParameters(text)) {
    const value = written.replace(/^(["'])(.*)\1$/s, "$2");
    if (!ATTRIBUTES.includes(attribute)) {
      throw new Error(`"${name}" has the unknown attribute ${attribute}.${didYouMean(attribute, ATTRIBUTES)}`);
    }
    if (NUMERIC.includes(attribute) && !(attribute === "initval" ? /^-?\d{1,10}$/ : /^\d{1,10}$/).test(value)) {
      throw new Error(`"${name}" needs a whole number for ${attribute}, not "${value}"`);
    }
    attributes.set(attribute, value);
  }
  return attributes;
}

export function parseDefinition(text: string): Definition {
  const [name, rest] = splitAtArrow(text) ?? [];
  if (name === undefined) throw new Error(`must look like "name=>size=8;autoexpire=300", not "${text}"`);
  const attributes = readAttributes(name, rest!);
  const columns =
    attributes
      .get("cols")
      ?.split(",")
      .map((column) => column.trim()) ?? [];
  if (columns.length === 1 || columns.includes("")) throw new Error(`"${name}" needs at least two names in cols`);
  return {
    name,
    lifetime: Number(attributes.get("autoexpire") ?? 0),
    renewsOnUpdate: Number(attributes.get("updateexpire") ?? 1) !== 0,
    initial: attributes.has("initval") ? Number(attributes.get("initval")) | 0 : undefined,
    databaseTable: attributes.get("dbtable") ?? "",
    columns,
    isSavedAtShutdown: Number(attributes.get("dbmode") ?? 0) !== 0,
  };
}
