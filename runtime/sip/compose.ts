import type { Edits } from "./edits.ts";
import type { SipMessage } from "./message.ts";
import { findParameter } from "./parameters.ts";
import { byteLength, singleLine } from "./text.ts";
import { unbracketed } from "./uri.ts";
import type { Via } from "./via.ts";

/** Where a request really came from. */
export interface Source {
  readonly address: string;
  readonly port: number;
}

export interface ResponseContent {
  /** Whole lines, each with its CRLF. They include the Content-Type of a body. */
  readonly headers?: string;
  readonly body?: string;
}

/** The `rport` and `received` that a request's top Via needs (RFC 3261 §18.2.1, RFC 3581), each possibly empty. */
function sourceParameters(via: Via, source: Source, forcesRport: boolean): [rport: string, received: string] {
  const asksForRport = findParameter(via.parameters, "rport") !== undefined;
  const needsReceived =
    asksForRport || unbracketed(via.host) !== source.address || findParameter(via.parameters, "received") !== undefined;
  return [
    asksForRport || forcesRport ? `;rport=${source.port}` : "",
    needsReceived ? `;received=${source.address}` : "",
  ];
}

/** Records the source in the top Via of a request that is forwarded. Values that the sender put there are replaced. */
export function stampVia(edits: Edits, via: Via, source: Source, forcesRport: boolean): void {
  const [rport, received] = sourceParameters(via, source, forcesRport);
  let missing = "";
  for (const [name, text] of Object.entries({ rport, received })) {
    const old = text === "" ? undefined : findParameter(via.parameters, name);
    if (old) edits.replace(old.start, old.end, text);
    else missing += text;
  }
  if (missing !== "") edits.insert(via.parametersStart, missing);
}

function stampedViaLine(request: SipMessage, start: number, end: number, source: Source, forcesRport: boolean): string {
  const { text } = request;
  const via = request.via!;
  const [wantedRport, received] = sourceParameters(via, source, forcesRport);
  let rport = wantedRport;
  let line = "";
  for (const parameter of via.parameters) {
    if (parameter.name !== "rport" && parameter.name !== "received") continue;
    line += text.slice(start, parameter.start);
    start = parameter.end;
    if (parameter.name === "rport") [line, rport] = [line + rport, ""];
  }
  return `${line}${text.slice(start, via.end)}${rport}${received}${text.slice(via.end, end)}\r\n`;
}

/** A response to a request whose top Via is well formed (RFC 3261 §8.2.6). */
export function composeResponse(
  request: SipMessage,
  source: Source,
  forcesRport: boolean,
  status: number,
  reason: string,
  toTag: string,
  { headers = "", body = "" }: ResponseContent,
): string {
  const { text } = request;
  let response = `SIP/2.0 ${status} ${singleLine(reason)}\r\n`;
  let isTopVia = true;
  for (const { name, start, valueEnd } of request.headers) {
    if (name === "via" && isTopVia) {
      isTopVia = false;
      response += stampedViaLine(request, start, valueEnd, source, forcesRport);
    } else if (name === "to" && status > 100 && !request.to?.tag) {
      response += `${text.slice(start, valueEnd)};tag=${toTag}\r\n`;
    } else if (isCopiedToResponse(name, status)) response += `${text.slice(start, valueEnd)}\r\n`;
  }
  return `${response}${headers}Content-Length: ${byteLength(body)}\r\n\r\n${body}`;
}

function isCopiedToResponse(name: string, status: number): boolean {
  if (name === "record-route") return status >= 180 && status < 300;
  if (name === "timestamp") return status === 100;
  return name === "via" || name === "from" || name === "to" || name === "call-id" || name === "cseq";
}

/** The CANCEL for an INVITE that was sent, or the ACK for its failure response (RFC 3261 §9.1, §17.1.1.3). */
export function composeHopByHop(
  invite: SipMessage,
  method: "CANCEL" | "ACK",
  response: SipMessage | undefined,
  headers: string,
  copiedPrefix: string,
): string {
  let request = `${method} ${invite.uri} SIP/2.0\r\n`;
  const topVia = invite.header("via");
  for (const header of invite.headers) {
    const { name } = header;
    if (name === "cseq") request += `CSeq: ${invite.cseq?.number} ${method}\r\n`;
    else if (name === "to" && response) request += `To: ${response.value("to")}\r\n`;
    else if (
      header === topVia ||
      ["from", "to", "call-id", "route", "max-forwards"].includes(name) ||
      (copiedPrefix !== "" && name !== "via" && !name.startsWith("content-") && name.startsWith(copiedPrefix))
    ) {
      request += invite.lineOf(header);
    }
  }
  return `${request}${headers}Content-Length: 0\r\n\r\n`;
}

/** Takes this server's Via off a response. */
export function removeTopVia(edits: Edits, response: SipMessage): void {
  const via = response.via!;
  if (via.next >= 0) edits.remove(via.start, via.next);
  else edits.removeHeader(response.header("via")!);
}
