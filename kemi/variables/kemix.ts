import { defineModule, type FunctionDeclaration, type SelfOf } from "../module/declaration.ts";
import type { Server } from "../module/host.ts";
import type { Routing } from "../module/routing.ts";
import type { Value } from "../module/variables.ts";
import { digestUser } from "./pv/credentials.ts";
import { environmentValue } from "./pv/environment.ts";
import { headerValue } from "./pv/headers.ts";
import { bodySize, messageSize, messageText, messageType } from "./pv/message.ts";
import { advertisedHost, sourceSocket, sourceUri } from "./pv/network.ts";
import { destinationUri, parsedRequestUri, requestUri } from "./pv/target.ts";
import { seconds } from "./pv/time.ts";
import { hostOf, protocolNumber, userOf } from "./uri-parts.ts";
import { leadingInteger, PRINTED_NULL } from "./values.ts";

const module = defineModule({
  name: "kemix",
  namespace: "kx",
  doc: "Reads the commonest parts of a message directly, without the name of a pseudo-variable.",
});

type Declaration = FunctionDeclaration<SelfOf<typeof module>>;

function value(doc: string, run: (routing: Routing) => Value): Declaration {
  return module.fn({ doc, returns: "value", native: [], effects: "none", run });
}

function number(doc: string, run: (routing: Routing) => number): Declaration {
  return module.fn({ doc, returns: "integer", native: [], effects: "none", run });
}

/** `get_NAME`, and its forms that never return null. */
function inThreeForms(
  name: string,
  doc: string,
  read: (routing: Routing) => string | null,
): Record<string, Declaration> {
  return {
    [`get_${name}`]: value(`${doc}, or null.`, read),
    [`gete_${name}`]: value(`${doc}, or an empty string.`, (routing) => read(routing) ?? ""),
    [`getw_${name}`]: value(`${doc}, or \`<null>\`.`, (routing) => read(routing) ?? PRINTED_NULL),
  };
}

function byName(
  doc: string,
  returns: "string" | "integer" | "boolean",
  read: (name: string, server: Server) => string | number | boolean,
): Declaration {
  return module.fn({
    doc,
    args: ["name: string"],
    returns,
    native: [],
    run(_, name) {
      return read(name, this.server);
    },
  });
}

export const kemix = module.exports({
  functions: {
    ...inThreeForms("ruser", "The user of the Request-URI", (routing) => userOf(parsedRequestUri(routing))),
    ...inThreeForms("rhost", "The host of the Request-URI", (routing) => hostOf(parsedRequestUri(routing))),
    ...inThreeForms("fuser", "The user of the From URI", ({ message }) => userOf(message.from?.parsedUri)),
    ...inThreeForms("fhost", "The host of the From URI", ({ message }) => hostOf(message.from?.parsedUri)),
    ...inThreeForms("tuser", "The user of the To URI", ({ message }) => userOf(message.to?.parsedUri)),
    ...inThreeForms("thost", "The host of the To URI", ({ message }) => hostOf(message.to?.parsedUri)),
    ...inThreeForms("duri", "The destination URI", destinationUri),
    ...inThreeForms("cturi", "The URI of the first contact", ({ message }) => message.address("contact")?.uri ?? null),
    ...inThreeForms("au", "The digest username without its domain", digestUser),
    ...inThreeForms("ua", "User-Agent", headerValue("user-agent")),
    ...inThreeForms("body", "The body", ({ message }) => message.body || null),
    get_ruri: value("The Request-URI.", requestUri),
    get_ouri: value("The Request-URI as received.", ({ message }) => message.uri || null),
    get_nhuri: value(
      "The destination URI, or else the Request-URI.",
      (routing) => destinationUri(routing) ?? requestUri(routing),
    ),
    get_furi: value("The URI of From.", ({ message }) => message.from?.uri ?? null),
    get_turi: value("The URI of To.", ({ message }) => message.to?.uri ?? null),
    get_callid: value("Call-ID.", headerValue("call-id")),
    get_method: value("The method; in a reply, that of its CSeq.", ({ message }) => message.transactionMethod),
    get_status: number("The status of a reply; -1 in a request.", ({ message }) => message.status || -1),
    gets_status: value("The status of a reply as a string.", ({ message }) =>
      message.isRequest ? null : String(message.status),
    ),
    get_msgtype: number("1 for a request, 2 for a reply.", messageType),
    get_msgbuf: value("The whole message as received.", messageText),
    get_msglen: number("The size of the message in bytes.", messageSize),
    get_bodylen: number("The size of the body in bytes.", bodySize),
    get_proto: value("The transport that the message came over.", ({ arrival }) => arrival.listener.protocol),
    get_protoid: number("That transport as a number.", ({ arrival }) => protocolNumber(arrival.listener.protocol)),
    get_conid: number("The id of the message's connection; -1 for UDP.", ({ arrival }) => arrival.connectionId || -1),
    get_srcip: value("The source address.", ({ arrival }) => arrival.address),
    get_srcport: number("The source port.", ({ arrival }) => arrival.port),
    get_srcuri: value("The source as a SIP URI.", sourceUri),
    get_srcaddr_sock: value("The source as `protocol:address:port`.", sourceSocket),
    get_rcvip: value(
      "The address of the listener that received the message.",
      ({ arrival }) => arrival.listener.address,
    ),
    get_rcvport: number("The port of that listener.", ({ arrival }) => arrival.listener.port),
    get_rcvadvip: value("The address that it advertises, or else its own.", advertisedHost),
    get_rcvadvport: number(
      "The port that it advertises, or else its own.",
      ({ arrival }) => arrival.listener.publicAddress.port,
    ),
    get_rcvaddr_sock: value("That listener as `protocol:address:port`.", ({ arrival }) => arrival.listener.socketName),
    get_rcv_sock_name: value("The name of that listener.", ({ arrival }) => arrival.listener.name ?? null),
    get_send_sock: value(
      "The socket that the script chose to send from.",
      ({ target }) => target.socket?.socketName ?? null,
    ),
    get_send_sock_name: value("The name of that socket.", ({ target }) => target.socket?.name ?? null),
    get_send_sock_port: number("The port of that socket, or 0.", ({ target }) => target.socket?.port ?? 0),
    get_timestamp: module.fn({
      doc: "The present, in seconds since 1970.",
      returns: "integer",
      native: [],
      run() {
        return seconds(this.server.clock.now());
      },
    }),
    get_def: byName(
      "The text of a `#!define`, or an empty string.",
      "string",
      (name, { settings }) => settings.defines.get(name) ?? "",
    ),
    get_defn: byName("A `#!define` as a number, or 0.", "integer", (name, { settings }) =>
      leadingInteger(settings.defines.get(name)),
    ),
    ifdef: byName("Whether a name is defined.", "boolean", (name, { settings }) => settings.defines.has(name)),
    ifndef: byName("Whether a name is not defined.", "boolean", (name, { settings }) => !settings.defines.has(name)),
    get_env: byName("An environment variable, or an empty string.", "string", (name) => environmentValue(name) ?? ""),
    get_envn: byName("An environment variable as a number, or 0.", "integer", (name) =>
      leadingInteger(environmentValue(name)),
    ),
  },
});
