import { findParameter, parseParameters, type Parameter } from "./parameters.ts";
import { findUnquoted, skipWhitespace, skipWhitespaceBack } from "./text.ts";

/** One value of a Via header. Offsets are into the parsed text. */
export interface Via {
  /** In lower case. */
  readonly protocol: string;
  /** An IPv6 address keeps its brackets. */
  readonly host: string;
  /** 0 if absent. */
  readonly port: number;
  /** Empty if absent. */
  readonly branch: string;
  readonly parameters: readonly Parameter[];
  readonly start: number;
  readonly parametersStart: number;
  readonly end: number;
  /** Where the header's next value begins, or -1 after the last. */
  readonly next: number;
}

export const MAGIC_COOKIE = "z9hG4bK";

const SENT_BY = /SIP\s*\/\s*[\d.]+\s*\/\s*([\w.!%*+`'~-]+)\s+(\[[\da-f:.]+\]|[\w.-]+)(?:\s*:\s*(\d{1,5}))?/iy;
const [COMMA, SEMICOLON] = [0x2c, 0x3b];

export function parseVia(text: string, start = 0, end = text.length): Via | undefined {
  SENT_BY.lastIndex = start;
  const match = SENT_BY.exec(text);
  const parametersStart = SENT_BY.lastIndex;
  if (!match || parametersStart > end) return undefined;
  const port = match[3] === undefined ? 0 : Number(match[3]);
  const first = skipWhitespace(text, parametersStart, end);
  const comma = findUnquoted(text, COMMA, first, end);
  if (port > 65535 || comma < 0 || (first < comma && text.charCodeAt(first) !== SEMICOLON)) return undefined;
  const parameters = parseParameters(text, first, comma);
  return {
    protocol: match[1]!.toLowerCase(),
    host: match[2]!,
    port,
    branch: findParameter(parameters, "branch")?.value ?? "",
    parameters,
    start,
    parametersStart,
    end: skipWhitespaceBack(text, start, comma),
    next: comma < end ? skipWhitespace(text, comma + 1, end) : -1,
  };
}

export function viaParameter(via: Via, name: string): string | undefined {
  return findParameter(via.parameters, name)?.value;
}
