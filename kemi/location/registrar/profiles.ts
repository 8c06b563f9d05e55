import { didYouMean, KemistError } from "../../../runtime/errors.ts";
import { TransactionSlot } from "../../module/routing.ts";
import type { Value, Variable } from "../../module/variables.ts";
import type { Binding } from "../usrloc/binding.ts";

/** Bindings of one address as `$ulc` reads them. There is at least one. */
export interface Profile {
  readonly table: string;
  readonly bindings: readonly Binding[];
}

export const profiles = new TransactionSlot(() => new Map<string, Profile>());

const ATTRIBUTES = new Map<string, (binding: Binding, profile: Profile) => Value>([
  ["aor", (binding) => binding.aor],
  ["domain", (_, profile) => profile.table],
  // Kamailio 5.6 leaves it at 0 too.
  ["aorhash", () => 0],
  ["count", (_, profile) => profile.bindings.length],
  ["addr", (binding) => binding.contact],
  ["path", (binding) => binding.path ?? ""],
  ["received", (binding) => binding.received ?? ""],
  ["expires", (binding) => binding.expires],
  ["callid", (binding) => binding.callId],
  ["q", (binding) => binding.q],
  ["cseq", (binding) => binding.cseq],
  ["flags", (binding) => binding.flags],
  ["cflags", (binding) => binding.branchFlags],
  ["user_agent", (binding) => binding.userAgent],
  ["socket", (binding) => binding.socket ?? null],
  ["modified", (binding) => binding.modified],
  ["methods", (binding) => binding.methods],
  ["ruid", (binding) => binding.ruid],
  ["regid", (binding) => binding.regId],
  ["instance", (binding) => binding.instance ?? null],
  ["conid", (binding) => binding.connectionId || null],
  ["server_id", (binding) => binding.serverId],
]);

export const ATTRIBUTE_NAMES = [...ATTRIBUTES.keys()];

export function compileProfileVariable(inner: string): Variable {
  const [name, attribute = "", ...rest] = inner.split("=>").map((part) => part.trim());
  const read = ATTRIBUTES.get(attribute);
  if (!name || !read || rest.length > 0) {
    const advice = didYouMean(attribute, ATTRIBUTE_NAMES);
    throw new KemistError("ARGUMENT", `$ulc(${inner}) does not name a profile and one of its attributes.${advice}`);
  }
  return {
    get(routing, index) {
      const profile = profiles.peek(routing)?.get(name);
      const binding = profile?.bindings[typeof index === "number" ? Math.max(index, 0) : 0];
      return profile && binding ? read(binding, profile) : null;
    },
  };
}
