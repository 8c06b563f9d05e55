import type { Database, Statement } from "../../../runtime/store/database.ts";
import { XavpList } from "../../variables/xavps.ts";
import type { Binding } from "./binding.ts";
import type { RowFormat } from "./row.ts";

const [STRING, INTEGER] = [0, 1];

/** The table beside a location table that holds the values of `xavp_contact`. */
export class AttributeStore {
  readonly name: string;
  readonly #database: Database;
  readonly #format: RowFormat;
  readonly #deletion: string;
  readonly #insertion: string;

  constructor(database: Database, name: string, format: RowFormat) {
    this.name = name;
    this.#database = database;
    this.#format = format;
    const { knex } = database;
    const columns = ["ruid", "username", "domain", "aname", "atype", "avalue", "last_modified"];
    this.#deletion = knex(name).where({ username: "", ruid: "" }).delete().toSQL().sql;
    const placeholders = columns.map(() => "");
    this.#insertion = knex
      .raw("insert into ?? (??) values (?, ?, ?, ?, ?, ?, ?)", [name, columns, ...placeholders])
      .toSQL().sql;
  }

  deletion({ aor, ruid }: Binding): Statement {
    return { sql: this.#deletion, bindings: [this.#format.account(aor).username, ruid] };
  }

  insertions({ aor, ruid, attributes, modified }: Binding): Statement[] {
    const { username, domain } = this.#format.account(aor);
    const time = this.#database.toTimestamp(modified * 1000);
    return (attributes?.entries ?? []).map(({ name, value }) => ({
      sql: this.#insertion,
      bindings: [ruid, username, domain, name, typeof value === "number" ? INTEGER : STRING, String(value), time],
    }));
  }

  /** Gives the bindings their stored attributes. */
  async fill(bindings: readonly Binding[]): Promise<void> {
    if (bindings.length === 0) return;
    const byRuid = new Map(bindings.map((binding) => [binding.ruid, binding]));
    const usernames = bindings.map(({ aor }) => this.#format.account(aor).username);
    const query = this.#database.knex(this.name).whereIn("username", usernames).orderBy("id");
    for (const { ruid, aname, atype, avalue } of await this.#database.query(query)) {
      const binding = byRuid.get(ruid);
      if (!binding) continue;
      binding.attributes ??= new XavpList();
      binding.attributes.entries.push({ name: aname, value: atype === INTEGER ? Number(avalue) : String(avalue) });
    }
  }
}
