import { findUnquoted } from "../../runtime/sip/text.ts";

export interface NamedValue {
  readonly name: string;
  readonly value: string;
}

const COMMA = 0x2c;

/** Takes off one pair of single or double quotes, and leaves any escapes. */
export function withoutQuotes(text: string): string {
  const isQuoted = text.length > 1 && (text[0] === '"' || text[0] === "'") && text.at(-1) === text[0];
  return isQuoted ? text.slice(1, -1) : text;
}

/**
 * Reads `name=value;flag` for a script: unlike `parseParameters` it keeps the case of names and counts empty items.
 * A comma ends the list, as it begins a header's next value. Undefined if a quote does not close.
 */
export function parseParameterList(text: string, separator = ";"): NamedValue[] | undefined {
  const end = separator === "," ? text.length : findUnquoted(text, COMMA, 0, text.length);
  if (end < 0) return undefined;
  const list: NamedValue[] = [];
  for (let start = 0; start < end;) {
    const next = findUnquoted(text, separator.charCodeAt(0), start, end);
    if (next < 0) return undefined;
    const item = text.slice(start, next);
    const name = item.split("=", 1)[0]!;
    list.push({ name: name.trim(), value: withoutQuotes(item.slice(name.length + 1).trim()) });
    start = next + 1;
  }
  return list;
}

/** The last parameter of a name, in any case. */
export function findNamed(list: readonly NamedValue[], name: string): NamedValue | undefined {
  const wanted = name.toLowerCase();
  return list.findLast((item) => item.name.toLowerCase() === wanted);
}
