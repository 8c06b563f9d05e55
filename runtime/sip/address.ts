import { parameterValue, parseParameters, type Parameter } from "./parameters.ts";
import { findUnquoted, skipQuoted, skipWhitespace, skipWhitespaceBack } from "./text.ts";
import { parseUri, type Uri } from "./uri.ts";

const [QUOTE, COMMA, SEMICOLON, LESS_THAN, GREATER_THAN] = [0x22, 0x2c, 0x3b, 0x3c, 0x3e];

/** One value of From, To, Contact, Route and their like: `"Name" <uri>;parameters`. Offsets are into the parsed text. */
export class Address {
  /** As written, with its quotes. Empty if absent. */
  readonly displayName: string;
  readonly uri: string;
  readonly start: number;
  readonly uriStart: number;
  readonly end: number;
  readonly #text: string;
  readonly #parametersStart: number;
  #parsedUri: Uri | undefined;

  constructor(
    text: string,
    displayName: string,
    uri: string,
    start: number,
    uriStart: number,
    parametersStart: number,
    end: number,
  ) {
    this.displayName = displayName;
    this.uri = uri;
    this.start = start;
    this.uriStart = uriStart;
    this.end = end;
    this.#text = text;
    this.#parametersStart = parametersStart;
  }

  get parameters(): readonly Parameter[] {
    return parseParameters(this.#text, this.#parametersStart, this.end);
  }

  get uriEnd(): number {
    return this.uriStart + this.uri.length;
  }

  /** Whether the URI stands in angle brackets. */
  get isEnclosed(): boolean {
    return this.uriStart > this.start;
  }

  get parsedUri(): Uri | undefined {
    return (this.#parsedUri ??= parseUri(this.uri));
  }

  get tag(): string | undefined {
    return this.parameter("tag") || undefined;
  }

  /** A header parameter as written, by its lower-case name: empty if it has no value, undefined if it is absent. */
  parameter(name: string): string | undefined {
    return parameterValue(this.#text, name, this.#parametersStart, this.end);
  }
}

/** Reads the first address between two offsets. The `*` of a Contact is an address with that URI. */
export function parseAddress(text: string, start = 0, end = text.length): Address | undefined {
  start = skipWhitespace(text, start, end);
  let position = start;
  let code = 0;
  while (position < end) {
    code = text.charCodeAt(position);
    if (code === LESS_THAN || code === SEMICOLON || code === COMMA) break;
    position = code === QUOTE ? skipQuoted(text, position, end) : position + 1;
    if (position < 0) return undefined;
  }
  let displayName = "";
  let uriStart = start;
  let uriEnd = skipWhitespaceBack(text, start, position);
  if (code === LESS_THAN) {
    displayName = text.slice(start, uriEnd);
    uriStart = position + 1;
    while (position < end && text.charCodeAt(position) !== GREATER_THAN) position++;
    if (position === end) return undefined;
    uriEnd = position;
    position = skipWhitespace(text, position + 1, end);
    code = text.charCodeAt(position);
    if (position < end && code !== SEMICOLON && code !== COMMA) return undefined;
  }
  const next = findUnquoted(text, COMMA, position, end);
  if (uriEnd === uriStart || next < 0) return undefined;
  const uri = text.slice(uriStart, uriEnd);
  return new Address(text, displayName, uri, start, uriStart, position, skipWhitespaceBack(text, start, next));
}

/** Reads addresses separated by commas. Undefined if any of them is malformed. */
export function parseAddressList(text: string, start = 0, end = text.length): Address[] | undefined {
  let addresses: Address[] | undefined;
  while (start < end) {
    const address = parseAddress(text, start, end);
    if (!address) return undefined;
    // Most lists hold one, and a first push would make room for seventeen.
    if (addresses) addresses.push(address);
    else addresses = [address];
    start = skipWhitespace(text, address.end, end) + 1;
  }
  return addresses ?? [];
}
