import type { SipMessage } from "../../../runtime/sip/message.ts";
import { quote } from "../../../runtime/sip/text.ts";
import type { Uri } from "../../../runtime/sip/uri.ts";
import { NO_Q, PERMANENT, type Binding } from "../usrloc/binding.ts";
import { gruuParameters } from "./gruu.ts";
import type { Registrar } from "./module.ts";
import { OutboundMode, PathMode } from "./parameters.ts";
import type { Refusal } from "./refusal.ts";
import { announcesOutbound, hasOption } from "./registration.ts";

/** What a reply says of a permanent binding: the most that every device can read. */
const FOREVER = 2 ** 31 - 1;

/** Lists the live bindings of the address `uri`. Empty if there is none. */
export function contactHeader(
  self: Registrar,
  message: SipMessage,
  uri: Uri,
  bindings: readonly Binding[],
  now: number,
): string {
  const { received_param: receivedName, gruu_enabled: givesGruus } = self.parameters;
  let supportsGruu: boolean | undefined;
  let header = "";
  for (const binding of bindings) {
    if (!binding.isLive(now)) continue;
    const { q, expires, received, instance, regId } = binding;
    header += `${header ? ", " : "Contact: "}<${binding.contact}>`;
    if (q !== NO_Q) header += `;q=${q / 1000}`;
    header += `;expires=${expires === PERMANENT ? FOREVER : expires - now}`;
    if (received && receivedName) header += `;${receivedName}=${quote(received)}`;
    if (!instance) continue;
    supportsGruu ??= givesGruus && hasOption(message, "supported", "gruu");
    if (supportsGruu) header += gruuParameters(binding, uri);
    header += `;+sip.instance=${quote(instance)}${regId ? `;reg-id=${regId}` : ""}`;
  }
  return header && `${header}\r\n`;
}

/** What a 200 says about Path and outbound. */
export function extensionHeaders({ parameters }: Registrar, message: SipMessage, path: string | undefined): string {
  const repeatsPath = path && parameters.path_mode !== PathMode.off && hasOption(message, "supported", "path");
  const pathHeader = repeatsPath ? `Path: ${path}\r\n` : "";
  if (parameters.outbound_mode === OutboundMode.none) return pathHeader;
  if (!announcesOutbound(message)) return `${pathHeader}Supported: outbound\r\n`;
  const flowTimer = parameters.flow_timer > 0 ? `Flow-Timer: ${parameters.flow_timer}\r\n` : "";
  return `${pathHeader}Supported: outbound\r\nRequire: outbound\r\n${flowTimer}`;
}

export function refusalHeaders({ parameters }: Registrar, { status, label, headers }: Refusal): string {
  const retryAfter = status >= 500 && parameters.retry_after > 0 ? `Retry-After: ${parameters.retry_after}\r\n` : "";
  return `${headers}P-Registrar-Error: ${label}\r\n${retryAfter}`;
}
