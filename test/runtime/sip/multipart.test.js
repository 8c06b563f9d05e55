import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseMultipart } from "../../../runtime/sip/multipart.ts";

const pieces = (...choices) => fc.array(fc.constantFrom(...choices)).map((list) => list.join(""));
const read = (text) =>
  parseMultipart(text, "b")?.parts.map((part) => [part.type, text.slice(part.contentStart, part.contentEnd)]);

test("a preamble, padding, folded or missing headers and an epilogue are understood", () => {
  const text =
    "preamble\r\n--b \t\r\nX: y\r\ncontent-type:\r\n A/B; c=d\r\n\r\none\r\n--b\r\n\r\ntwo\r\n--b--\r\nepilogue";
  expect(read(text)).toEqual([
    ["a/b", "one"],
    ["text/plain", "two"],
  ]);
});

test("the last delimiter may lack its dashes, but not be missing", () => {
  expect(read("--b\n\none\n--b\n")).toEqual([["text/plain", "one"]]);
  expect(read("--b\r\n\r\none\r\n")).toBeUndefined();
});

test("any contents come back as they were", async () => {
  const contents = fc.array(pieces("x", "\r\n", "\n", "--bb", "x--b", "é"), { minLength: 1 });
  await fc.assert(
    fc.property(contents, (list) => {
      const text = `${list.map((content) => `--b\r\nContent-Type: a/b\r\n\r\n${content}\r\n`).join("")}--b--`;
      expect(read(text)).toEqual(list.map((content) => ["a/b", content]));
    }),
  );
});

test("the offsets found in any text are in order", async () => {
  await fc.assert(
    fc.property(pieces("--b\r\n", "\n--b\n", "--b--", "\r\n", "\r", "c: x", " "), (text) => {
      const parts = parseMultipart(text, "b")?.parts ?? [];
      const offsets = parts.flatMap((it) => [it.start, it.headersStart, it.contentStart, it.contentEnd, it.end]);
      expect([...offsets, text.length]).toEqual([...offsets, text.length].sort((a, b) => a - b));
    }),
  );
});
