import { boolean, parsed, text, type ValuesOf } from "../../module/parameters.ts";
import { parseAvpName } from "../avp-name.ts";

/** A column whose value goes into an AVP. */
export interface Attribute {
  readonly avp: string;
  readonly column: string;
}

function parseAttribute(item: string): Attribute {
  const equals = item.lastIndexOf("=");
  const column = item.slice(equals + 1).trim();
  if (!/^\w+$/.test(column)) throw new Error(`must list COLUMN or $avp(NAME)=COLUMN, not "${item}"`);
  return { avp: equals < 0 ? column : parseAvpName(item.slice(0, equals)), column };
}

export const authDbParameters = {
  db_url: text({ doc: "The database with the subscribers. The core's `database` if empty." }),
  user_column: text({ default: "username", doc: "Column of the user's name." }),
  domain_column: text({ default: "domain", doc: "Column of the user's domain." }),
  password_column: text({ default: "ha1", doc: "Column of the HA1 hash, or with `calculate_ha1` of the password." }),
  password_column_2: text({ default: "ha1b", doc: "Column of the hash for phones that send `user@domain` as name." }),
  calculate_ha1: boolean({ default: false, doc: "Whether `password_column` holds plain passwords." }),
  use_domain: boolean({ default: false, doc: "Finds a subscriber by name and domain, not by name alone." }),
  load_credentials: parsed<readonly Attribute[]>({
    default: [],
    doc: "Columns to copy into AVPs, separated by semicolons: `rpid;$avp(mail)=email_address`.",
    parse: (value) =>
      value
        .split(";")
        .filter((item) => item.trim() !== "")
        .map(parseAttribute),
  }),
  force_generate_avps: boolean({ default: false, doc: "Copies those columns even if the password is wrong." }),
  version_table: boolean({ default: true, doc: "Refuses a subscriber table of another version than 7." }),
};

export type AuthDbParameters = ValuesOf<typeof authDbParameters>;
