import type { Database } from "../../../runtime/store/database.ts";
import type { Table } from "../../../runtime/store/table.ts";
import { NEVER, type HashTable, type ItemValue } from "./hash-table.ts";

export interface Layout {
  readonly key_name_column: string;
  readonly key_type_column: string;
  readonly value_type_column: string;
  readonly key_value_column: string;
  readonly expires_column: string;
  readonly array_size_suffix: string;
  readonly db_expires: boolean;
}

type Row = Readonly<Record<string, string | number | null>>;

const KeyType = { single: 0, array: 1 } as const;
const ValueType = { string: 0, integer: 1 } as const;

export function schemaOf(layout: Partial<Layout> = {}): Table {
  return {
    name: "htable",
    version: 2,
    columns: {
      id: { type: "id" },
      [layout.key_name_column ?? "key_name"]: { type: "string", length: 64, default: "" },
      [layout.key_type_column ?? "key_type"]: { type: "integer", default: 0 },
      [layout.value_type_column ?? "value_type"]: { type: "integer", default: 0 },
      [layout.key_value_column ?? "key_value"]: { type: "string", length: 128, default: "" },
      [layout.expires_column ?? "expires"]: { type: "integer", default: 0 },
    },
  };
}

/** The columns of the usual layout. That of the expiry is needed only where it is used. */
function columnsOf({ definition }: HashTable, layout: Layout): string[] {
  const columns = [layout.key_name_column, layout.key_type_column, layout.value_type_column, layout.key_value_column];
  return layout.db_expires && definition.lifetime > 0 ? [...columns, layout.expires_column] : columns;
}

function fillFromUsualRows(table: HashTable, rows: readonly Row[], layout: Layout): void {
  const arraySizes = new Map<string, number>();
  const { now } = table;
  for (const row of rows) {
    const expires = Number(row[layout.expires_column] ?? NEVER);
    if (expires > 0 && expires <= now) continue;
    const lifetime = expires > 0 ? expires - now : 0;
    const key = String(row[layout.key_name_column] ?? "");
    const text = String(row[layout.key_value_column] ?? "");
    const value: ItemValue = Number(row[layout.value_type_column]) === ValueType.integer ? parseInt(text) | 0 : text;
    if (Number(row[layout.key_type_column]) === KeyType.array) {
      const index = arraySizes.get(key) ?? 0;
      arraySizes.set(key, index + 1);
      table.set(`${key}[${index}]`, value, lifetime);
      table.set(key + layout.array_size_suffix, index + 1);
    } else {
      table.set(key, value, lifetime);
    }
  }
}

/** Replaces the table's items with the database's rows. If those cannot be read, the items stay. */
export async function load(table: HashTable, database: Database, layout: Layout): Promise<void> {
  const { databaseTable, columns } = table.definition;
  const [keyColumn, ...valueColumns] = columns;
  if (!keyColumn) await database.ensureTable(schemaOf(layout), databaseTable, { checkVersion: false });
  const query = database.knex(databaseTable).select(keyColumn ? columns : columnsOf(table, layout));
  const rows: Row[] = await database.query(query);
  table.clear();
  if (!keyColumn) return fillFromUsualRows(table, rows, layout);
  for (const row of rows) table.set(String(row[keyColumn] ?? ""), valueColumns.map((column) => row[column]).join(","));
}

/** Replaces the database's rows with the table's items, all or none. */
export function save(table: HashTable, database: Database, layout: Layout): Promise<void> {
  const name = table.definition.databaseTable;
  const columns = columnsOf(table, layout);
  const placeholders = (mark: string): string => columns.map(() => mark).join(", ");
  const { sql } = database.knex
    .raw(`insert into ?? (${placeholders("??")}) values (${placeholders("?")})`, [name, ...columns, ...columns])
    .toSQL();
  const insertions = Array.from(table.items(), ({ key, value, expires }) => {
    const valueType = typeof value === "number" ? ValueType.integer : ValueType.string;
    return { sql, bindings: [key, KeyType.single, valueType, String(value), expires].slice(0, columns.length) };
  });
  return database.write([database.knex(name).delete().toSQL(), ...insertions]);
}
