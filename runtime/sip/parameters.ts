import { findUnquoted, skipWhitespace, skipWhitespaceBack } from "./text.ts";

export interface Parameter {
  /** In lower case. */
  readonly name: string;
  /** As written, with its quotes. Empty if the parameter has no value. */
  readonly value: string;
  /** Where the parameter begins, with its separator if it has one. */
  readonly start: number;
  readonly end: number;
}

const SEMICOLON = 0x3b;
const EQUALS = 0x3d;

/** Reads `;name=value;flag` between two offsets. The first separator is optional. */
export function parseParameters(text: string, start = 0, end = text.length, separator = ";"): Parameter[] {
  const separatorCode = separator.charCodeAt(0);
  const parameters: Parameter[] = [];
  while (start < end) {
    const nameStart = skipWhitespace(text, text.charCodeAt(start) === separatorCode ? start + 1 : start, end);
    let next = findUnquoted(text, separatorCode, nameStart, end);
    if (next < 0) next = end;
    const valueEnd = skipWhitespaceBack(text, nameStart, next);
    let equals = nameStart;
    while (equals < valueEnd && text.charCodeAt(equals) !== EQUALS) equals++;
    if (equals > nameStart) {
      const name = text.slice(nameStart, skipWhitespaceBack(text, nameStart, equals)).toLowerCase();
      const value = equals < valueEnd ? text.slice(skipWhitespace(text, equals + 1, valueEnd), valueEnd) : "";
      parameters.push({ name, value, start, end: valueEnd });
    }
    start = next;
  }
  return parameters;
}

/** Looks for a parameter by its lower-case name. */
export function findParameter(parameters: readonly Parameter[], name: string): Parameter | undefined {
  for (const parameter of parameters) if (parameter.name === name) return parameter;
  return undefined;
}

/**
 * The value of one parameter between two offsets, by its lower-case name: empty if it has none, undefined if it is
 * absent. It agrees with `parseParameters`, and builds no list.
 */
export function parameterValue(text: string, name: string, start = 0, end = text.length): string | undefined {
  while (start < end) {
    const nameStart = skipWhitespace(text, text.charCodeAt(start) === SEMICOLON ? start + 1 : start, end);
    start = findUnquoted(text, SEMICOLON, nameStart, end);
    if (start < 0) start = end;
    if (start - nameStart < name.length || !isNameAt(text, nameStart, name)) continue;
    const after = skipWhitespace(text, nameStart + name.length, start);
    if (after === start) return "";
    if (text.charCodeAt(after) !== EQUALS) continue;
    const valueStart = skipWhitespace(text, after + 1, start);
    return text.slice(valueStart, skipWhitespaceBack(text, valueStart, start));
  }
  return undefined;
}

function isNameAt(text: string, start: number, lowerCaseName: string): boolean {
  for (let index = 0; index < lowerCaseName.length; index++) {
    const code = text.charCodeAt(start + index);
    if ((code >= 0x41 && code <= 0x5a ? code + 0x20 : code) !== lowerCaseName.charCodeAt(index)) return false;
  }
  return true;
}
