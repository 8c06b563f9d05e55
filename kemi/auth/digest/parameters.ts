import { boolean, integer, noEffect, parsed, text, type Parameter, type ValuesOf } from "../../module/parameters.ts";
import type { Algorithm } from "./digest.ts";

export type Qop = "" | "auth" | "auth-int";

function choice<const T extends string>(choices: readonly T[], doc: string): Parameter<T | ""> {
  return parsed<T | "">({
    default: "",
    doc,
    parse(value) {
      const chosen = value === "" ? "" : choices.find((one) => one.toLowerCase() === value.toLowerCase());
      if (chosen === undefined) throw new Error(`must be ${choices.join(" or ")}, not "${value}"`);
      return chosen;
    },
  });
}

function checks(requests: string): Parameter<number> {
  const doc = `Ties the nonce for ${requests} to a sum of: 1 the Request-URI, 2 the Call-ID, 4 the From tag, 8 the source address.`;
  return integer({ default: 0, min: 0, max: 15, doc });
}

const oneTable = noEffect("one table holds all used nonces, and nc_array_size sets its size");

export const authParameters = {
  algorithm: choice<Algorithm>(["MD5", "SHA-256"], "`MD5` or `SHA-256`. If empty, MD5 is used and not announced."),
  qop: choice(["auth", "auth-int"], "`auth` or `auth-int`: the qop of a challenge whose flags name none."),
  secret: text({ doc: "Signs nonces. Servers that share it take each other's. Random at each start if empty." }),
  nonce_expire: integer({ default: 300, min: 1, doc: "Seconds for which a nonce is good." }),
  nonce_auth_max_drift: integer({ default: 3, min: 0, doc: "Seconds by which a nonce may come from the future." }),
  nonce_count: boolean({
    default: true,
    doc: "Credentials with qop may reuse a nonce only with a higher count. If off, `one_time_nonce` applies to them.",
  }),
  one_time_nonce: boolean({
    default: true,
    doc: "Credentials without qop serve one request and its retransmissions. Turn this and `nonce_count` off to allow replays until the nonce expires, as Kamailio does by default.",
  }),
  nc_array_size: integer({
    default: 1 << 17,
    min: 2,
    max: 1 << 24,
    doc: "Accepted requests that are remembered against replay. Beyond it, the oldest nonces go stale early.",
  }),
  nc_array_order: integer({ default: 0, min: 0, max: 24, doc: "If not 0, `nc_array_size` as a power of two." }),
  otn_in_flight_no: oneTable,
  otn_in_flight_order: oneTable,
  nid_pool_no: noEffect("one process keeps all used nonces"),
  auth_checks_register: checks("a REGISTER"),
  auth_checks_no_dlg: checks("a request outside a dialog"),
  auth_checks_in_dlg: checks("a request in a dialog"),
  force_stateless_reply: boolean({ default: false, doc: "Challenges statelessly even if there is a transaction." }),
  realm_prefix: text({ doc: "Taken off the front of a realm, such as `sip.`." }),
  use_domain: boolean({ default: false, doc: "Makes `pv_auth_check` compare domains as well as users." }),
  add_authinfo_hdr: boolean({ default: false, doc: "Adds Authentication-Info to replies to authenticated requests." }),
};

export type AuthParameters = ValuesOf<typeof authParameters>;

export function algorithmOf(parameters: AuthParameters): Algorithm {
  return parameters.algorithm || "MD5";
}

export function withoutRealmPrefix({ realm_prefix: prefix }: AuthParameters, realm: string): string {
  return realm.startsWith(prefix) ? realm.slice(prefix.length) : realm;
}
