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
    while (equals < valueEnd && text.charCodeAt(equals) !== 0x3d) equals++;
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

/** The value of a parameter, by its lower-case name: empty if it has none, undefined if it is absent. */
export function parameterValue(text: string, name: string): string | undefined {
  return text === "" ? undefined : findParameter(parseParameters(text), name)?.value;
}
