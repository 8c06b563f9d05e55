/** Applies a registration to the bindings of its address (RFC 3261 §10.3, steps 6 and 7). */
import { detach } from "../../../runtime/sip/text.ts";
import { Binding, MEMORY_ONLY, NO_BINDINGS } from "../usrloc/binding.ts";
import { MatchingMode } from "../usrloc/parameters.ts";
import type { Registrar } from "./module.ts";
import { OLD_CSEQ, TOO_MANY_CONTACTS } from "./refusal.ts";
import { SaveFlag, type Registration, type RequestedContact } from "./registration.ts";

export const SaveCode = { tooMany: -2, failed: -1, inserted: 1, updated: 2, deleted: 3, listed: 4 } as const;

export interface Update {
  readonly bindings: readonly Binding[];
  /** What happened to the last contact. */
  readonly code: number;
}

/** Throws a `Refusal` if any part of the registration cannot be applied. */
export function updateBindings(
  self: Registrar,
  aor: string,
  before: readonly Binding[],
  registration: Registration,
  flags: number,
  now: number,
): Update {
  const { usrloc } = self.needs;
  if (registration.removesAll) {
    if (before.some((binding) => isSameSeries(binding, registration, now) && registration.cseq < binding.cseq))
      throw OLD_CSEQ;
    return { bindings: NO_BINDINGS, code: SaveCode.deleted };
  }
  let bindings = before;
  let code: number = SaveCode.inserted;
  for (const contact of registration.contacts) {
    const previous = bindings.length > 0 ? findMatch(self, bindings, contact, registration) : undefined;
    if (previous && before.includes(previous) && isRetransmission(self, previous, registration, now)) continue;
    if (contact.seconds === 0) {
      if (!previous) continue;
      bindings = bindings.filter((binding) => binding !== previous);
      code = SaveCode.deleted;
      continue;
    }
    const binding = createBinding(self, before[0]?.aor ?? detach(aor), contact, registration, previous, now);
    if (flags & SaveFlag.memoryOnly) binding.flags = MEMORY_ONLY;
    bindings = usrloc.place(bindings, binding);
    code = previous ? SaveCode.updated : SaveCode.inserted;
    if (flags & SaveFlag.singleContact) return { bindings: [binding], code };
  }
  if (bindings.length > registration.maxContacts) {
    // An address that is over a lowered limit can still refresh and remove its contacts.
    if (countLive(bindings, now) > Math.max(registration.maxContacts, countLive(before, now))) throw TOO_MANY_CONTACTS;
  }
  return { bindings, code };
}

function countLive(bindings: readonly Binding[], now: number): number {
  return bindings.filter((binding) => binding.isLive(now)).length;
}

function findMatch(
  { needs }: Registrar,
  bindings: readonly Binding[],
  { uri, instance, regId }: RequestedContact,
  { callId, path }: Registration,
): Binding | undefined {
  const ofFlow = instance && bindings.find((binding) => binding.instance === instance && binding.regId === regId);
  if (ofFlow) return ofFlow;
  const mode = needs.usrloc.parameters.matching_mode;
  return bindings.find((binding) => {
    // Another device, or another flow of this one, may well have the same URI.
    if (instance && binding.instance) return false;
    if (mode === MatchingMode.callId) return binding.callId === callId;
    if (binding.contact !== uri) return false;
    if (mode === MatchingMode.contactAndCallId) return binding.callId === callId;
    return mode !== MatchingMode.contactAndPath || path === undefined || binding.path === path;
  });
}

function isSameSeries(binding: Binding, { callId }: Registration, now: number): boolean {
  return binding.callId === callId && binding.isLive(now);
}

/** Throws for a request that is out of order. */
function isRetransmission({ needs }: Registrar, binding: Binding, registration: Registration, now: number): boolean {
  if (!isSameSeries(binding, registration, now) || registration.cseq > binding.cseq) return false;
  const delay = needs.usrloc.parameters.cseq_delay;
  if (registration.cseq < binding.cseq || delay === 0 || now > binding.modified + delay) throw OLD_CSEQ;
  return true;
}

/** A text to keep: the earlier copy if it has not changed, which spares the collector at each refresh. */
function kept<T extends string | undefined>(text: T, earlier: string | undefined): T {
  return (text === earlier ? earlier : text && detach(text)) as T;
}

function createBinding(
  { needs, server }: Registrar,
  aor: string,
  contact: RequestedContact,
  registration: Registration,
  previous: Binding | undefined,
  now: number,
): Binding {
  const binding = new Binding(aor, kept(contact.uri, previous?.contact), previous?.ruid ?? needs.usrloc.newRuid());
  binding.expires = now + contact.seconds;
  binding.modified = binding.lastHeard = now;
  binding.q = contact.q;
  binding.callId = kept(registration.callId, previous?.callId);
  binding.cseq = registration.cseq;
  binding.branchFlags = registration.branchFlags;
  binding.userAgent = registration.userAgent;
  binding.received = kept(contact.received, previous?.received);
  binding.path = kept(registration.path, previous?.path);
  binding.socket = registration.socket;
  binding.methods = contact.methods;
  binding.instance = kept(contact.instance ?? previous?.instance, previous?.instance);
  binding.regId = contact.instance ? contact.regId : (previous?.regId ?? 0);
  binding.serverId = server.core.server_id;
  binding.connectionId = registration.connectionId;
  binding.attributes = registration.attributes;
  return binding;
}
