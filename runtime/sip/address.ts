import { findParameter, parseParameters, type Parameter } from "./parameters.ts";
import { findUnquoted, skipQuoted, skipWhitespace, skipWhitespaceBack } from "./text.ts";
import { parseUri, type Uri } from "./uri.ts";

const [QUOTE, COMMA, SEMICOLON, LESS_THAN, GREATER_THAN] = [0x22, 0x2c, 0x3b, 0x3c, 0x3e];

/** One value of From, To, Contact, Route and their like: `"Name" <uri>;parameters`. Offsets are into the parsed text. */
export class Address {
  /** As written, with its quotes. Empty if absent. */
  readonly displayName: string;
  readonly uri: string;
  readonly parameters: readonly Parameter[];
  readonly start: number;
  readonly uriStart: number;
  readonly end: number;
  #parsedUri: Uri | undefined;

  constructor(displayName: string, uri: string, parameters: Parameter[], start: number, uriStart: number, end: number) {
    this.displayName = displayName;
    this.uri = uri;
    this.parameters = parameters;
    this.start = start;
    this.uriStart = uriStart;
    this.end = end;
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
    return findParameter(this.parameters, name)?.value;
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
  const parameters = parseParameters(text, position, next);
  const uri = text.slice(uriStart, uriEnd);
  return new Address(displayName, uri, parameters, start, uriStart, skipWhitespaceBack(text, start, next));
}

/** Reads addresses separated by commas. Undefined if any of them is malformed. */
export function parseAddressList(text: string, start = 0, end = text.length): Address[] | undefined {
  const addresses: Address[] = [];
  while (start < end) {
    const address = parseAddress(text, start, end);
    if (!address) return undefined;
    addresses.push(address);
    start = skipWhitespace(text, address.end, end) + 1;
  }
  return addresses;
}
