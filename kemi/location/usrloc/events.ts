import type { EventDeclaration } from "../../module/declaration.ts";
import { NO_Q, type Binding } from "./binding.ts";
import type { ChangeKind } from "./table.ts";

export const EVENT_NAMES: Readonly<Record<ChangeKind, string>> = {
  added: "usrloc:contact-added",
  updated: "usrloc:contact-updated",
  removed: "usrloc:contact-removed",
  expired: "usrloc:contact-expired",
};

const payload = {
  table: "string",
  aor: "string",
  contact: "string",
  ruid: "string",
  expires: "number",
  q: "number | null",
  callId: "string",
  userAgent: "string",
  received: "string | null",
  path: "string | null",
  socket: "string | null",
  instance: "string | null",
};

export const events: Readonly<Record<string, EventDeclaration<unknown>>> = {
  [EVENT_NAMES.added]: {
    doc: "A contact was registered. `expires` is in seconds since 1970, and `q` from 0 to 1.",
    payload,
  },
  [EVENT_NAMES.updated]: { doc: "A contact was registered again.", payload },
  [EVENT_NAMES.removed]: { doc: "A contact was removed by its device, the script or a command.", payload },
  [EVENT_NAMES.expired]: {
    doc: "A contact ran out of time, lost its connection or left keep-alives unanswered. `$ulc(exp=>...)` reads it.",
    payload,
  },
};

export function payloadOf(binding: Binding, table: string): Record<keyof typeof payload, unknown> {
  const { aor, contact, ruid, expires, callId, userAgent } = binding;
  const { received = null, path = null, socket = null, instance = null } = binding;
  const q = binding.q === NO_Q ? null : binding.q / 1000;
  return { table, aor, contact, ruid, expires, q, callId, userAgent, received, path, socket, instance };
}
