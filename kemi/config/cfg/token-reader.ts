import type { KemistError } from "../../../runtime/errors.ts";
import { describe, type Token } from "./lexer.ts";
import { errorAt } from "./position.ts";

/**
 * What a recursive-descent parser needs. A token is fetched only when it is looked at, because what a statement does
 * can decide a directive after it: `loadmodule "tm"` defines `MOD_tm`.
 */
export class TokenReader {
  readonly #tokens: { next(): Token };
  readonly #ahead: Token[] = [];

  constructor(tokens: { next(): Token }) {
    this.#tokens = tokens;
  }

  peek(distance = 0): Token {
    while (this.#ahead.length <= distance) this.#ahead.push(this.#tokens.next());
    return this.#ahead[distance]!;
  }

  next(): Token {
    return this.#ahead.shift() ?? this.#tokens.next();
  }

  /** Whether a word or a symbol lies ahead. */
  sees(text: string, distance = 0): boolean {
    const token = this.peek(distance);
    return token.text === text && token.kind !== "string";
  }

  accept(text: string): boolean {
    const isSeen = this.sees(text);
    if (isSeen) this.next();
    return isSeen;
  }

  expect(text: string): void {
    if (!this.accept(text)) throw this.unexpected(`"${text}"`);
  }

  expectKind(kind: Token["kind"], expected: string): Token {
    if (this.peek().kind !== kind) throw this.unexpected(expected);
    return this.next();
  }

  unexpected(expected: string): KemistError {
    return errorAt(this.peek().position, `expected ${expected}, but found ${describe(this.peek())}`);
  }
}
