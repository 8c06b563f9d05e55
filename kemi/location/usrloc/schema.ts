import type { Column, Table } from "../../../runtime/store/table.ts";

const ruid: Column = { type: "string", length: 64, default: "" };
const username: Column = { type: "string", length: 64, default: "" };
const domain: Column = { type: "string", length: 64, default: null };
const lastModified: Column = { type: "timestamp", default: "2000-01-01 00:00:01" };
const zero: Column = { type: "integer", default: 0 };

export const LOCATION: Table = {
  name: "location",
  version: 9,
  columns: {
    id: { type: "id" },
    ruid,
    username,
    domain,
    contact: { type: "string", length: 512, default: "" },
    received: { type: "string", length: 128, default: null },
    path: { type: "string", length: 512, default: null },
    expires: { type: "timestamp", default: "2030-05-28 21:32:15" },
    q: { type: "real", default: 1 },
    callid: { type: "string", length: 255, default: "Default-Call-ID" },
    cseq: { type: "integer", default: 1 },
    last_modified: lastModified,
    flags: zero,
    cflags: zero,
    user_agent: { type: "string", length: 255, default: "" },
    socket: { type: "string", length: 64, default: null },
    methods: { type: "integer", default: null },
    instance: { type: "string", length: 255, default: null },
    reg_id: zero,
    server_id: zero,
    connection_id: zero,
    keepalive: zero,
    partition: zero,
  },
  unique: { ruid_idx: ["ruid"] },
  indexes: {
    account_contact_idx: ["username", "domain", "contact"],
    expires_idx: ["expires"],
    tcpcon_idx: ["connection_id"],
    connection_idx: ["server_id", "connection_id"],
  },
};

export const LOCATION_ATTRIBUTES: Table = {
  name: "location_attrs",
  version: 1,
  columns: {
    id: { type: "id" },
    ruid,
    username,
    domain,
    aname: { type: "string", length: 64, default: "" },
    atype: zero,
    avalue: { type: "string", length: 512, default: "" },
    last_modified: lastModified,
  },
  indexes: { account_record_idx: ["username", "domain", "ruid"], last_modified_idx: ["last_modified"] },
};

/** The location table under the configured column names, with its times as timestamps or as seconds. */
export function customLocation(nameOf: (column: string) => string, hasSeconds: boolean): Table {
  const renamed = (indexes: Table["indexes"] = {}): Record<string, string[]> =>
    Object.fromEntries(Object.entries(indexes).map(([name, columns]) => [name, columns.map(nameOf)]));
  const columns = Object.entries(LOCATION.columns).map(([name, column]): [string, Column] => [
    nameOf(name),
    hasSeconds && column.type === "timestamp" ? { type: "bigint", default: 0 } : column,
  ]);
  return {
    ...LOCATION,
    columns: Object.fromEntries(columns),
    unique: renamed(LOCATION.unique),
    indexes: renamed(LOCATION.indexes),
  };
}
