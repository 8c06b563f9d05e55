import { readHeaderName } from "./header-names.ts";
import { SipMessage, type Defect, type Header, type StartLine } from "./message.ts";
import { byteLength, decodeBytes, encodeText, skipWhitespace, skipWhitespaceBack } from "./text.ts";
import { isUri } from "./uri.ts";

export const DEFAULT_MAX_HEADERS = 512;

const REQUEST_LINE = /([\w.!%*+`'~-]+) ([^\r\n]*) (SIP\/\d+\.\d+)[ \t]*\r?\n/iy;
const STATUS_LINE = /(SIP\/2\.0) ([1-9]\d\d)(?: ([^\r\n]*))?\r?\n/iy;
const BARE_CARRIAGE_RETURN = /\r[^\n]/;
const DIGITS = /^\d{1,10}$/;
const [TAB, LINE_FEED, CARRIAGE_RETURN, SPACE, COLON] = [0x09, 0x0a, 0x0d, 0x20, 0x3a];

function badRequest(reason: string): Defect {
  return { status: 400, reason };
}

/**
 * Indexes one message. Returns undefined if the text does not begin like SIP. Any later fault is recorded as the
 * message's `defect`, so that the headers around it can still address a reply. `line` is given for HTTP.
 */
export function parseMessage(
  text: string,
  maxHeaders = DEFAULT_MAX_HEADERS,
  line = parseStartLine(text),
): SipMessage | undefined {
  if (!line) return undefined;
  const headers: Header[] = [];
  const headersStart = text.indexOf("\n") + 1;
  let defect: Defect | undefined;
  let position = headersStart;
  while (position < text.length && emptyLineSize(text, position) === 0) {
    if (headers.length === maxHeaders) {
      defect = { status: 513, reason: `More Than ${maxHeaders} Headers` };
      break;
    }
    const end = endOfHeader(text, position);
    const header = indexHeader(text, position, end);
    if (header) headers.push(header);
    else defect ??= badRequest("Malformed Header");
    position = end;
  }
  const bodyStart = position + emptyLineSize(text, position);
  if (text.charCodeAt(bodyStart - 1) !== LINE_FEED) defect ??= badRequest("Message Cut Off");
  if (BARE_CARRIAGE_RETURN.test(text.slice(headersStart, position)))
    defect ??= badRequest("Carriage Return Inside a Header");
  return new SipMessage(text, line, headers, headersStart, position, bodyStart, defect);
}

/** Like `parseMessage`, and drops what follows the announced body (RFC 3261 §18.3). */
export function parseDatagram(text: string, maxHeaders = DEFAULT_MAX_HEADERS): SipMessage | undefined {
  const message = parseMessage(text, maxHeaders);
  const announced = message && !message.defect ? contentLength(message) : undefined;
  if (!message || announced === undefined || Number.isNaN(announced)) return message;
  const body = message.body;
  const size = byteLength(body);
  if (size === announced) return message;
  const { headers, headersStart, headersEnd, bodyStart } = message;
  const kept = text.slice(0, bodyStart) + decodeBytes(encodeText(body).subarray(0, announced));
  const defect = size < announced ? badRequest("Body Shorter Than Content-Length") : undefined;
  return new SipMessage(kept, message, [...headers], headersStart, headersEnd, bodyStart, defect);
}

/** Undefined if the header is absent, NaN if it is no number. */
export function contentLength(message: SipMessage): number | undefined {
  const value = message.value("content-length");
  if (value === undefined) return undefined;
  return DIGITS.test(value) ? Number(value) : NaN;
}

function parseStartLine(text: string): StartLine | undefined {
  STATUS_LINE.lastIndex = REQUEST_LINE.lastIndex = 0;
  if (text.charCodeAt(3) === 0x2f) {
    const match = STATUS_LINE.exec(text);
    if (!match) return undefined;
    return { method: "", uri: "", version: match[1]!, status: Number(match[2]), reason: match[3] ?? "" };
  }
  const match = REQUEST_LINE.exec(text);
  return match ? { method: match[1]!, uri: match[2]!, version: match[3]!, status: 0, reason: "" } : undefined;
}

function emptyLineSize(text: string, position: number): number {
  const code = text.charCodeAt(position);
  if (code === CARRIAGE_RETURN) return text.charCodeAt(position + 1) === LINE_FEED ? 2 : 0;
  return code === LINE_FEED ? 1 : 0;
}

function endOfHeader(text: string, position: number): number {
  for (;;) {
    position = text.indexOf("\n", position) + 1;
    if (position === 0 || position === text.length) return text.length;
    const next = text.charCodeAt(position);
    if (next !== SPACE && next !== TAB) return position;
  }
}

function indexHeader(text: string, start: number, end: number): Header | undefined {
  let colon = start;
  while (colon < end && text.charCodeAt(colon) !== COLON) colon++;
  const name = colon < end ? readHeaderName(text, start, colon) : undefined;
  if (name === undefined) return undefined;
  const valueEnd = skipWhitespaceBack(text, colon + 1, end);
  return { name, start, valueStart: skipWhitespace(text, colon + 1, valueEnd), valueEnd, end };
}

function singleHeaderBit(name: string): number {
  switch (name) {
    case "from":
      return 1;
    case "to":
      return 2;
    case "call-id":
      return 4;
    case "cseq":
      return 8;
    case "content-length":
      return 16;
    default:
      return 0;
  }
}

/** Checks what a proxy relies on (RFC 3261 §16.3). Other headers may hold anything. */
export function findDefect(message: SipMessage): Defect | undefined {
  if (message.defect) return message.defect;
  if (!message.via) return badRequest("Missing or Malformed Via");
  if (!message.version.endsWith("/2.0")) return { status: 505, reason: "Version Not Supported" };
  if (message.isRequest && !message.parsedUri) return badRequest("Malformed Request-URI");
  if (!isUri(message.from?.uri ?? "")) return badRequest("Missing or Malformed From");
  if (!isUri(message.to?.uri ?? "")) return badRequest("Missing or Malformed To");
  if (!message.callId) return badRequest("Missing Call-ID");
  const cseq = message.cseq;
  if (!cseq || cseq.number > 0xffffffff) return badRequest("Missing or Malformed CSeq");
  if (message.isRequest && cseq.method !== message.method) return badRequest("CSeq Does Not Match the Method");
  if (Number.isNaN(contentLength(message))) return badRequest("Malformed Content-Length");
  let seen = 0;
  for (const { name } of message.headers) {
    const bit = singleHeaderBit(name);
    if (seen & bit) return badRequest(`More Than One ${name} Header`);
    seen |= bit;
  }
  return undefined;
}
