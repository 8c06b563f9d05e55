import { KemistError } from "../../../runtime/errors.ts";

const MAX_SHOWN_LINE = 200;
/** A define's value, or a string that stands alone as a long `modparam`'s value does, gives no hint of what it is. */
const MAY_HOLD_SECRET = /pass|pwd|secret|key|token|:\/\/|^\s*(?:["']|[#!]!\w*(?:def|subst).*["'])/i;

/** A file of a configuration. */
export class Source {
  /** The path as messages show it. */
  readonly name: string;
  readonly text: string;
  readonly #lineStarts = [0];

  constructor(name: string, text: string) {
    this.name = name;
    this.text = text;
    for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) this.#lineStarts.push(at + 1);
  }

  /** The line around an offset. Lines count from 1. */
  lineAt(offset: number): { number: number; start: number; end: number } {
    const starts = this.#lineStarts;
    let [low, high] = [0, starts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (starts[middle]! <= offset) low = middle;
      else high = middle;
    }
    return { number: high, start: starts[low]!, end: (starts[high] ?? this.text.length + 1) - 1 };
  }
}

export interface Position {
  readonly source: Source;
  readonly offset: number;
}

/** `file:line` */
export function whereIs({ source, offset }: Position): string {
  return `${source.name}:${source.lineAt(offset).number}`;
}

/** The line at a position, or nothing if it is long or looks as if it held a secret. */
export function showableLine({ source, offset }: Position): string {
  const { start, end } = source.lineAt(offset);
  const line = source.text.slice(start, end);
  return line.length > MAX_SHOWN_LINE || MAY_HOLD_SECRET.test(line) ? "" : line.trimEnd();
}

/** Names file, line and column, and points into the line. */
export function errorAt(position: Position, problem: string): KemistError {
  const line = showableLine(position);
  const column = position.offset - position.source.lineAt(position.offset).start;
  const excerpt = line ? `\n  ${line.replace(/[\0-\x1f\x7f]/g, " ")}\n  ${" ".repeat(column)}^` : "";
  return new KemistError("CONFIG", problem + excerpt, `${whereIs(position)}:${column + 1}`);
}
