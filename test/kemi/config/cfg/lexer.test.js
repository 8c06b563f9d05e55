import * as fc from "fast-check";
import { expect, test } from "vitest";
import { Lexer, numberOf } from "../../../../kemi/config/cfg/lexer.ts";
import { Source } from "../../../../kemi/config/cfg/position.ts";

function tokensOf(text) {
  const source = new Source("a.cfg", text);
  const lexer = new Lexer(text, (offset) => ({ source, offset }));
  const tokens = [];
  for (let token; (token = lexer.next()).kind !== "end";) tokens.push(token);
  return tokens;
}

const textsOf = (text) => tokensOf(text).map((token) => token.text);

test.each([
  ["a # b\n// c\nd /* e /* f */ g */ h ##!define X", ["a", "d", "h"]],
  [String.raw`"a\tb\x41\101\q\"\\ \1\61"`, ['a\tbAA\\q"\\ \\11']],
  [String.raw`"\xc3\xa4 \xe4"`, ["ä ä"]],
  ['"a\\\n b" "c"\n  "d\ne"', ["a bcd\ne"]],
  ['"a" # comment\n "b"', ["a", "b"]],
  ["'a\\n\n\"#'", ['a\\n\n"#']],
  ['$(fn{s.select,0,"}) $sht(a=>$var(b)) $rU+1', ['$(fn{s.select,0,"})', "$sht(a=>$var(b))", "$rU", "+", "1"]],
  ["a=~b&&!!c", ["a", "=~", "b", "&&", "!", "!", "c"]],
  ["#!/usr/sbin/kamailio\n!!define", ["define"]],
])("%j", (text, expected) => {
  expect(textsOf(text)).toEqual(expected);
});

test("numbers are decimal, octal or hexadecimal", () => {
  expect(["10", "010", "0x10", "0"].map(numberOf)).toEqual([10, 8, 16, 0]);
});

test.each([
  ['a\n\tb = "c', 'a.cfg:2:6  this string is never closed\n   b = "c\n       ^'],
  ["/* a /* b */", "a.cfg:1:1  this comment is never closed"],
  ["x $var(a", "a.cfg:1:3  this variable lacks a closing parenthesis"],
])("%j is refused", (text, message) => {
  expect(() => tokensOf(text)).toThrow(message);
});

test("any text survives quoting", async () => {
  await fc.assert(
    fc.property(fc.string({ unit: "binary" }), (text) => {
      expect(textsOf(`"${text.replace(/["\\]/g, "\\$&")}"`)).toEqual([text]);
    }),
  );
});

test("a token's position is where its text stands", async () => {
  const piece = fc.constantFrom("ab", "12", " ", "\n", "=", "{", "# c\n", "/* d */", "$var(x)", "é", "😀");
  await fc.assert(
    fc.property(fc.string({ unit: piece }), (text) => {
      for (const { text: written, position } of tokensOf(text)) {
        const { number, start } = position.source.lineAt(position.offset);
        expect(text.split("\n")[number - 1].startsWith(written, position.offset - start)).toBe(true);
      }
    }),
  );
});
