import type { Column, Table } from "../../../runtime/store/table.ts";
import type { SubscriptionStatus } from "./event-package.ts";

/** The numbers in the columns `status`. */
export const STATUS_CODES = { active: 1, pending: 2, terminated: 3 } as const;

export function statusOfCode(code: number): SubscriptionStatus {
  return code === STATUS_CODES.active ? "active" : code === STATUS_CODES.terminated ? "terminated" : "pending";
}

const INTEGER: Column = { type: "integer" };
const COUNTER: Column = { type: "integer", default: 0 };
const NAME: Column = { type: "string", length: 64 };
const TAG: Column = { type: "string", length: 128 };
const URI: Column = { type: "string", length: 255 };
const WATCHER = {
  id: { type: "id" },
  presentity_uri: URI,
  watcher_username: NAME,
  watcher_domain: NAME,
  event: { ...NAME, default: "presence" },
  reason: { ...NAME, default: null },
} as const;

export const PRESENTITY: Table = {
  name: "presentity",
  version: 5,
  columns: {
    id: { type: "id" },
    username: NAME,
    domain: NAME,
    event: NAME,
    etag: TAG,
    expires: INTEGER,
    received_time: INTEGER,
    body: { type: "blob" },
    sender: URI,
    priority: COUNTER,
    ruid: { ...NAME, default: null },
  },
  unique: { presentity_idx: ["username", "domain", "event", "etag"], ruid_idx: ["ruid"] },
  indexes: { presentity_expires: ["expires"], account_idx: ["username", "domain", "event"] },
};

export const ACTIVE_WATCHERS: Table = {
  name: "active_watchers",
  version: 12,
  columns: {
    ...WATCHER,
    to_user: NAME,
    to_domain: NAME,
    event_id: { ...NAME, default: null },
    to_tag: TAG,
    from_tag: TAG,
    callid: URI,
    local_cseq: INTEGER,
    remote_cseq: INTEGER,
    contact: URI,
    record_route: { type: "text", default: null },
    expires: INTEGER,
    status: { type: "integer", default: STATUS_CODES.pending },
    version: COUNTER,
    socket_info: NAME,
    local_contact: URI,
    from_user: NAME,
    from_domain: NAME,
    updated: INTEGER,
    updated_winfo: INTEGER,
    flags: COUNTER,
    user_agent: { ...URI, default: "" },
  },
  unique: { active_watchers_idx: ["callid", "to_tag", "from_tag"] },
  indexes: {
    active_watchers_expires: ["expires"],
    active_watchers_pres: ["presentity_uri", "event"],
    updated_idx: ["updated"],
    updated_winfo_idx: ["updated_winfo", "presentity_uri"],
  },
};

export const WATCHERS: Table = {
  name: "watchers",
  version: 3,
  columns: { ...WATCHER, status: INTEGER, inserted_time: INTEGER },
  unique: { watcher_idx: ["presentity_uri", "watcher_username", "watcher_domain", "event"] },
};
