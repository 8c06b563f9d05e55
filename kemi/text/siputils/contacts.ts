/** Two ways to hide a contact inside a URI of this server, and to get it back. */
import type { Address } from "../../../runtime/sip/address.ts";
import { formatUri, uriParameter, type Uri } from "../../../runtime/sip/uri.ts";
import { fromWire, toWire } from "../../../runtime/transport/wire.ts";
import type { Routing } from "../../module/routing.ts";
import { setContactUri, setRequestUri, withoutParameter } from "../uri-edits.ts";
import { module } from "./module.ts";

const [NO_USER, WRONG_FIELD_COUNT] = [-23, -26];
const FIELD_COUNT = 6;

/** `rewrite` gives a contact's new URI, nothing to leave it, or an error code to stop with. */
function rewriteContacts(
  routing: Routing,
  rewrite: (uri: Uri, contact: Address) => string | number | undefined,
): number {
  const { contacts } = routing.message;
  if (!contacts) return -1;
  for (const contact of contacts) {
    if (contact.uri === "*") continue;
    const result = contact.parsedUri ? rewrite(contact.parsedUri, contact) : -1;
    if (typeof result === "number") return result;
    if (result !== undefined) setContactUri(routing, contact, result);
  }
  return 1;
}

function encodeFields(uri: Uri, prefix: string, host: string, separator: string): string {
  const fields = [prefix, uri.user, uri.password, uri.host, uri.port || "", uriParameter(uri, "transport") ?? ""];
  return `${uri.scheme}:${fields.join(separator)}@${host}`;
}

function decodeFields(uri: Uri, separator: string): string | number {
  if (uri.user === "") return NO_USER;
  // The first colon of an IPv6 host reads as the start of a password.
  const fields = (uri.password === "" ? uri.user : `${uri.user}:${uri.password}`).split(separator);
  if (fields.length !== FIELD_COUNT) return WRONG_FIELD_COUNT;
  const [, user = "", password = "", host = "", port, transport] = fields;
  const parameters = [transport && `transport=${transport}`, uri.parameters].filter(Boolean).join(";");
  return formatUri({ ...uri, user, password, host: port ? `${host}:${port}` : host, port: 0, parameters });
}

function decodeParameter(uri: Uri, name: string): string | undefined {
  const encoded = uriParameter(uri, name.toLowerCase());
  return encoded ? fromWire(Buffer.from(encoded, "base64url")) : undefined;
}

export const contactFunctions = {
  encode_contact: module.fn({
    doc:
      "Rewrites each Contact URI as `sip:prefix*user*password*host*port*transport@host`, with the given prefix and " +
      "last host. Its other parameters are lost. Returns -1 if there is no Contact.",
    args: ["prefix: string", "host: string"],
    run(routing, prefix, host) {
      if (!routing.message.header("contact")) return -1;
      return rewriteContacts(routing, (uri) => encodeFields(uri, prefix, host, this.parameters.contact_flds_separator));
    },
  }),
  decode_contact: module.fn({
    doc: "Restores a Request-URI that `encode_contact` made. Returns a negative number for any other.",
    routes: ["request"],
    run(routing) {
      const result = routing.uri ? decodeFields(routing.uri, this.parameters.contact_flds_separator) : -1;
      return typeof result === "number" ? result : setRequestUri(routing, result);
    },
  }),
  decode_contact_header: module.fn({
    doc: "Restores the Contact URIs that `encode_contact` made. Returns a negative number for any other.",
    run(routing) {
      if (!routing.message.header("contact")) return -1;
      return rewriteContacts(routing, (uri) => decodeFields(uri, this.parameters.contact_flds_separator));
    },
  }),
  contact_param_encode: module.fn({
    doc: "Replaces each Contact URI with the given one, which carries the old in a parameter of this name, in base64url.",
    args: ["name: string", "uri: string"],
    run: (routing, name, uri) =>
      rewriteContacts(
        routing,
        (_, contact) => `${uri};${name}=${Buffer.from(toWire(contact.uri)).toString("base64url")}`,
      ),
  }),
  contact_param_decode: module.fn({
    doc: "Restores each Contact URI that has this parameter from `contact_param_encode`.",
    args: ["name: string"],
    run: (routing, name) => rewriteContacts(routing, (uri) => decodeParameter(uri, name)),
  }),
  contact_param_decode_ruri: module.fn({
    doc: "Restores the Request-URI if it has this parameter from `contact_param_encode`.",
    args: ["name: string"],
    routes: ["request"],
    run(routing, name) {
      if (!routing.uri) return -1;
      const decoded = decodeParameter(routing.uri, name);
      return decoded === undefined ? 1 : setRequestUri(routing, decoded);
    },
  }),
  contact_param_rm: module.fn({
    doc: "Removes a parameter from each Contact URI.",
    args: ["name: string"],
    run: (routing, name) =>
      rewriteContacts(routing, (uri) =>
        uriParameter(uri, name.toLowerCase()) === undefined ? undefined : formatUri(withoutParameter(uri, name)),
      ),
  }),
};
