import { KemistError } from "../../../runtime/errors.ts";
import { isToken } from "../../../runtime/sip/header-names.ts";
import { quote } from "../../../runtime/sip/text.ts";
import { bracketed, parseUri } from "../../../runtime/sip/uri.ts";
import { MessageSlot, type Routing } from "../../module/routing.ts";
import { XavpList, xavps } from "../../variables/xavps.ts";
import { module } from "./module.ts";

interface AddedParameters {
  readonly serverId?: string;
  readonly fromXavp?: string;
}

const added = new MessageSlot<AddedParameters>();

function setParameters(routing: Routing, change: AddedParameters): number {
  const parameters = { ...added.get(routing), ...change };
  added.set(routing, parameters);
  routing.sending = { ...routing.sending, viaParameters: (parameters.serverId ?? "") + (parameters.fromXavp ?? "") };
  return 1;
}

function asParameters(fields: XavpList | undefined): string {
  let text = "";
  for (const { name, value } of fields?.entries ?? []) {
    if (value === null || value instanceof XavpList) continue;
    if (!isToken(name)) throw new KemistError("ARGUMENT", `"${name}" cannot be the name of a Via parameter`);
    const written = String(value);
    text += written === "" ? `;${name}` : `;${name}=${/^[\w.!%*+`'~:[\]-]+$/.test(written) ? written : quote(written)}`;
  }
  return text;
}

function fieldText(fields: XavpList | undefined, name: string): string | undefined {
  const value = fields?.find(name)?.value;
  return typeof value === "string" || typeof value === "number" ? String(value) : undefined;
}

export const viaFunctions = {
  via_add_srvid: module.fn({
    doc: "With 1, adds `srvid` to this server's Via, unless `server_id` is 0. With 0, takes that back.",
    args: ["on: integer"],
    run(routing, on) {
      const id = this.server.core.server_id;
      return setParameters(routing, { serverId: on && id ? `;srvid=${id}` : "" });
    },
  }),
  via_add_xavp_params: module.fn({
    doc: "With 1, adds the present fields of the XAVP `xavp_via_params` to this server's Via. With 0, takes that back.",
    args: ["on: integer"],
    run(routing, on) {
      const fields = on ? xavps.peek(routing)?.list(this.server.core.xavp_via_params) : undefined;
      return setParameters(routing, { fromXavp: asParameters(fields) });
    },
  }),
  via_use_xavp_fields: module.fn({
    doc: "With 1, this server's Via gets the present `address` and `port` of the XAVP `xavp_via_fields`. With 0, the socket's.",
    args: ["on: integer"],
    run(routing, on) {
      const { advertisedHost: _host, advertisedPort: _port, ...others } = routing.sending;
      const fields = xavps.peek(routing)?.list(this.server.core.xavp_via_fields);
      const [address, port] = [fieldText(fields, "address"), fieldText(fields, "port")];
      const host = bracketed(address ?? "localhost");
      const uri = parseUri(`sip:${host}:${port ?? 0}`);
      if (on && uri?.host !== host)
        throw new KemistError("ARGUMENT", `"${address}" and "${port}" are no host and port`);
      const advertised = { ...(address && { advertisedHost: host }), ...(uri?.port && { advertisedPort: uri.port }) };
      routing.sending = on ? { ...routing.sending, ...advertised } : others;
      return 1;
    },
  }),
};
