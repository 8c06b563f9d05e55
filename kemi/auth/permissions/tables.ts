import type { Database } from "../../../runtime/store/database.ts";
import type { Table } from "../../../runtime/store/table.ts";
import { resolveParameters } from "../../module/parameters.ts";
import { permissionsParameters, type PermissionsParameters } from "./parameters.ts";

export interface AddressRow {
  readonly group: number;
  /** An IP address or a host name. */
  readonly host: string;
  readonly mask: number;
  readonly port: number;
  readonly tag: string | null;
}

export interface TrustedRow {
  readonly source: string;
  readonly protocol: string;
  readonly fromPattern: string | null;
  readonly uriPattern: string | null;
  readonly tag: string | null;
  readonly priority: number;
}

const OPTIONAL_TEXT = { type: "string", length: 64, default: null } as const;

function addressTable(names: PermissionsParameters): Table {
  return {
    name: names.address_table,
    version: 6,
    columns: {
      id: { type: "id" },
      [names.grp_col]: { type: "integer", default: 1 },
      [names.ip_addr_col]: { type: "string", length: 50 },
      [names.mask_col]: { type: "integer", default: 32 },
      [names.port_col]: { type: "integer", default: 0 },
      [names.tag_col]: OPTIONAL_TEXT,
    },
  };
}

function trustedTable(names: PermissionsParameters): Table {
  return {
    name: names.trusted_table,
    version: 6,
    columns: {
      id: { type: "id" },
      [names.source_col]: { type: "string", length: 50 },
      [names.proto_col]: { type: "string", length: 4 },
      [names.from_col]: OPTIONAL_TEXT,
      [names.ruri_col]: OPTIONAL_TEXT,
      [names.tag_col]: OPTIONAL_TEXT,
      [names.priority_col]: { type: "integer", default: 0 },
    },
    indexes: { peer_idx: [names.source_col] },
  };
}

const usualNames = resolveParameters("permissions", permissionsParameters, [], () => {});
export const TABLES = [addressTable(usualNames), trustedTable(usualNames)];

export async function readAddresses(database: Database, names: PermissionsParameters): Promise<AddressRow[]> {
  const { grp_col: group, ip_addr_col: host, mask_col: mask, port_col: port, tag_col: tag } = names;
  await database.ensureTable(addressTable(names));
  return database.query(database.knex(names.address_table).select({ group, host, mask, port, tag }));
}

/** By rising priority. With an address, at least the rows for that address. */
export async function readTrusted(
  database: Database,
  names: PermissionsParameters,
  address?: string,
): Promise<TrustedRow[]> {
  const { source_col: source, proto_col: protocol, from_col: fromPattern, ruri_col: uriPattern } = names;
  const { tag_col: tag, priority_col: priority } = names;
  await database.ensureTable(trustedTable(names));
  const rows = database.knex(names.trusted_table).select({ source, protocol, fromPattern, uriPattern, tag, priority });
  // An IPv6 address has many spellings, which SQL cannot compare.
  if (address?.includes(":")) rows.where(source, "like", "%:%");
  else if (address !== undefined) rows.where(source, address);
  return database.query(rows.orderBy(priority));
}
