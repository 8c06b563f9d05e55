import { detach } from "../../../runtime/sip/text.ts";
import type { Routing } from "../../module/routing.ts";
import { XavpList, xavps, type Xavp } from "../../variables/xavps.ts";
import { PERMANENT, type Binding } from "../usrloc/binding.ts";
import type { Registrar } from "./module.ts";

function listNamed(routing: Routing, name: string): XavpList | undefined {
  return name ? xavps.peek(routing)?.list(name) : undefined;
}

/** A value of `xavp_cfg`. */
export function textSetting({ parameters }: Registrar, routing: Routing, name: string): string | undefined {
  const value = listNamed(routing, parameters.xavp_cfg)?.find(name)?.value;
  return typeof value === "string" ? value : undefined;
}

export function numberSetting({ parameters }: Registrar, routing: Routing, name: string): number | undefined {
  const value = listNamed(routing, parameters.xavp_cfg)?.find(name)?.value;
  if (typeof value === "number") return value;
  return typeof value === "string" && /^\d{1,10}$/.test(value) ? Number(value) : undefined;
}

/** Fills `xavp_rcd`. */
export function recordInXavp({ parameters, needs }: Registrar, routing: Routing, binding: Binding, now?: number): void {
  const { xavp_rcd: name, xavp_rcd_mask: mask } = parameters;
  if (!name) return;
  let record = listNamed(routing, name);
  if (!record) xavps.of(routing).add(name, (record = new XavpList()));
  const { ruid, contact, received, path } = binding;
  const expires = binding.expires === PERMANENT ? PERMANENT : binding.expires - (now ?? needs.usrloc.now);
  for (const [bit, [field, value]] of Object.entries({ ruid, contact, expires, received, path }).entries()) {
    if (value !== undefined && !(mask & (1 << bit))) record.add(field, value);
  }
}

/** The texts and numbers of usrloc's `xavp_contact`, to be kept with a binding. */
export function attributesToSave({ needs }: Registrar, routing: Routing): XavpList | undefined {
  const list = listNamed(routing, needs.usrloc.parameters.xavp_contact);
  const entries = list?.entries.flatMap(({ name, value }): Xavp[] => {
    if (typeof value === "number") return [{ name, value }];
    return typeof value === "string" ? [{ name, value: detach(value) }] : [];
  });
  return entries && new XavpList(entries);
}

/** The first binding's attributes get index 0. */
export function restoreAttributes({ needs }: Registrar, routing: Routing, bindings: readonly Binding[]): void {
  const name = needs.usrloc.parameters.xavp_contact;
  if (!name) return;
  for (const { attributes } of bindings.toReversed()) if (attributes) xavps.of(routing).add(name, attributes.clone());
}
