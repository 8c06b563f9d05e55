/** Multipart bodies (RFC 2046 §5.1). Offsets are into the parsed text. */
import { readHeaderName } from "./header-names.ts";
import type { SipMessage } from "./message.ts";
import { parameterValue } from "./parameters.ts";
import { unquote } from "./text.ts";

export interface BodyPart {
  /** See `mediaType`. */
  readonly type: string;
  /** Where its delimiter line begins. */
  readonly start: number;
  readonly headersStart: number;
  readonly contentStart: number;
  /** Before the line break that belongs to the next delimiter. */
  readonly contentEnd: number;
  /** Where the next delimiter line begins. */
  readonly end: number;
}

export interface Multipart {
  readonly boundary: string;
  readonly parts: readonly BodyPart[];
  /** Where the last delimiter line begins. */
  readonly end: number;
}

const BOUNDARY = /^[\w'()+,./:=? -]{0,69}[\w'()+,./:=?-]$/;
const AFTER_BOUNDARY = /--|[ \t]*(?:\r?\n|$)/y;

export function isBoundary(text: string): boolean {
  return BOUNDARY.test(text);
}

/** `type/subtype` of a Content-Type value, in lower case and without parameters. */
export function mediaType(contentType: string): string {
  return contentType.split(";", 1)[0]!.replace(/\s/g, "").toLowerCase();
}

/** The media type of a message's body. Without a Content-Type it is taken for SDP. */
export function bodyType(message: SipMessage): string {
  return mediaType(message.value("content-type") ?? "application/sdp");
}

/** Undefined if the message's body is not multipart, or is malformed. */
export function multipartOf(message: SipMessage): Multipart | undefined {
  if (!bodyType(message).startsWith("multipart/")) return undefined;
  const boundary = unquote(parameterValue(message.value("content-type")!, "boundary") ?? "");
  return parseMultipart(message.text, boundary, message.bodyStart);
}

/** A last delimiter that lacks its closing dashes is accepted, as some servers send it so. */
export function parseMultipart(text: string, boundary: string, start = 0): Multipart | undefined {
  if (!isBoundary(boundary)) return undefined;
  const delimiter = `--${boundary}`;
  const parts: BodyPart[] = [];
  let previous = -1;
  for (let line = start; line < text.length; line = nextLine(text, line)) {
    if (!text.startsWith(delimiter, line)) continue;
    AFTER_BOUNDARY.lastIndex = line + delimiter.length;
    const ending = AFTER_BOUNDARY.exec(text)?.[0];
    if (ending === undefined) continue;
    if (previous >= 0) parts.push(parsePart(text, previous, line));
    if (ending === "--" || nextLine(text, line) === text.length) return { boundary, parts, end: line };
    previous = line;
  }
  return undefined;
}

/** Where the line after this position's begins, or the end of the text. */
export function nextLine(text: string, position: number): number {
  return text.indexOf("\n", position) + 1 || text.length;
}

function parsePart(text: string, start: number, end: number): BodyPart {
  const headersStart = nextLine(text, start);
  let contentStart = headersStart;
  while (contentStart < end) {
    const isEmptyLine = text[contentStart] === "\n" || text.startsWith("\r\n", contentStart);
    contentStart = nextLine(text, contentStart);
    if (isEmptyLine) break;
  }
  const contentEnd = Math.max(contentStart, end - (text[end - 2] === "\r" ? 2 : 1));
  return { type: partType(text.slice(headersStart, contentStart)), start, headersStart, contentStart, contentEnd, end };
}

function partType(headers: string): string {
  for (const header of headers.split(/\n(?![ \t])/)) {
    const colon = header.indexOf(":");
    if (colon > 0 && readHeaderName(header, 0, colon) === "content-type") return mediaType(header.slice(colon + 1));
  }
  return "text/plain";
}
