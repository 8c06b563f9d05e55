import { parameterValue, parseParameters, type Parameter } from "./parameters.ts";
import { findUnquoted, skipWhitespace, skipWhitespaceBack } from "./text.ts";

export const MAGIC_COOKIE = "z9hG4bK";

/** One value of a Via header. Offsets are into the parsed text. */
export class Via {
  /** In lower case. */
  readonly protocol: string;
  /** An IPv6 address keeps its brackets. */
  readonly host: string;
  /** 0 if absent. */
  readonly port: number;
  /** Empty if absent. */
  readonly branch: string;
  readonly start: number;
  readonly parametersStart: number;
  readonly end: number;
  /** Where the header's next value begins, or -1 after the last. */
  readonly next: number;
  readonly #text: string;

  constructor(text: string, sentBy: RegExpExecArray, end: number, next: number) {
    this.protocol = sentBy[1] === "UDP" ? "udp" : sentBy[1]!.toLowerCase();
    this.host = sentBy[2]!;
    this.port = sentBy[3] === undefined ? 0 : Number(sentBy[3]);
    this.start = sentBy.index;
    this.parametersStart = sentBy.index + sentBy[0].length;
    this.end = end;
    this.next = next;
    this.#text = text;
    this.branch = this.parameter("branch") ?? "";
  }

  get parameters(): readonly Parameter[] {
    return parseParameters(this.#text, skipWhitespace(this.#text, this.parametersStart, this.end), this.end);
  }

  /** By its lower-case name: empty if it has no value, undefined if it is absent. */
  parameter(name: string): string | undefined {
    return parameterValue(this.#text, name, this.parametersStart, this.end);
  }
}

const SENT_BY = /SIP\s*\/\s*[\d.]+\s*\/\s*([\w.!%*+`'~-]+)\s+(\[[\da-f:.]+\]|[\w.-]+)(?:\s*:\s*(\d{1,5}))?/iy;
const [COMMA, SEMICOLON] = [0x2c, 0x3b];

export function parseVia(text: string, start = 0, end = text.length): Via | undefined {
  SENT_BY.lastIndex = start;
  const sentBy = SENT_BY.exec(text);
  if (!sentBy || SENT_BY.lastIndex > end) return undefined;
  const first = skipWhitespace(text, SENT_BY.lastIndex, end);
  const comma = findUnquoted(text, COMMA, first, end);
  if (comma < 0 || (first < comma && text.charCodeAt(first) !== SEMICOLON)) return undefined;
  const next = comma < end ? skipWhitespace(text, comma + 1, end) : -1;
  const via = new Via(text, sentBy, skipWhitespaceBack(text, start, comma), next);
  return via.port > 65535 ? undefined : via;
}
