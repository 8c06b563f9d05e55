import { byteLength, skipWhitespace, skipWhitespaceBack } from "../../../runtime/sip/text.ts";
import { substitution } from "../../module/substitution.ts";
import { CalendarTime } from "../calendar.ts";
import { withoutQuotes } from "../parameter-list.ts";
import { bytewise, checkResultSize } from "./bytes.ts";
import { onText, type Outcome, type Transformation, type Transformations } from "./transformation.ts";

const BRACKETS = new Set(["()", "[]", "{}", "<>"]);

function toInteger(text: string): number | undefined {
  if (!/^[-+]?\d*$/.test(text)) return undefined;
  const number = Number(text) || 0;
  return number === (number | 0) ? number : undefined;
}

function substring(text: string, offset: number, length: number): Outcome {
  const size = byteLength(text);
  const start = offset < 0 ? size + offset : offset;
  if (start < 0 || start >= size || length < 0) return undefined;
  return bytewise(text, (bytes) => bytes.slice(start, length === 0 ? size : start + length));
}

function replaced(text: string, match: string, replacement: string): string {
  if (match === "") return text;
  const pieces = text.split(match);
  checkResultSize((pieces.length - 1) * replacement.length);
  return pieces.join(replacement);
}

function prefixes(doc: string, quote: string): Transformation {
  return onText(doc, ["longest: integer?"], (text, longest = 0) =>
    bytewise(text, (bytes) => {
      const length = longest > 0 ? Math.min(longest, bytes.length) : bytes.length;
      checkResultSize((length * length) / 2);
      return Array.from({ length }, (_, index) => quote + bytes.slice(0, index + 1) + quote).join(",");
    }),
  );
}

function folding(doc: string, indentation: string): Transformation {
  return onText(doc, ["width: integer", "indent: integer"], (text, width, indent) => {
    if (width <= 0 || indent < 0) return undefined;
    return bytewise(text, (bytes) => {
      const length = Math.ceil(bytes.length / width);
      checkResultSize((length + 1) * indent);
      const lines = Array.from({ length }, (_, line) => bytes.slice(line * width, (line + 1) * width));
      return lines.join(`\r\n${indentation.repeat(indent)}`);
    });
  });
}

const after = (text: string, position: number): string => (position < 0 ? "" : text.slice(position + 1));
const before = (text: string, position: number): string => (position < 0 ? text : text.slice(0, position));
const trimStart = (text: string): string => text.slice(skipWhitespace(text, 0, text.length));
const trimEnd = (text: string): string => text.slice(0, skipWhitespaceBack(text, 0, text.length));

export const stringTransformations: Transformations = {
  "s.len": onText("The length in bytes.", [], byteLength),
  "s.int": onText("The 32-bit integer that the whole text spells.", [], toInteger),
  "s.substr": onText(
    "Bytes from an offset, which counts from the end if negative. Length 0 takes the rest.",
    ["offset: integer", "length: integer"],
    substring,
  ),
  "s.select": onText(
    "A field, counted from 0, or from the end if negative.",
    ["index: integer", "separator: character"],
    (text, index, separator) => text.split(separator).at(index) ?? "",
  ),
  "s.numeric": onText("The digits alone.", [], (text) => text.replace(/\D+/g, "")),
  "s.tolower": onText("ASCII letters in lower case.", [], (text) =>
    text.replace(/[A-Z]+/g, (run) => run.toLowerCase()),
  ),
  "s.toupper": onText("ASCII letters in upper case.", [], (text) =>
    text.replace(/[a-z]+/g, (run) => run.toUpperCase()),
  ),
  "s.strip": onText("Without the first bytes.", ["count: integer"], (text, count) =>
    bytewise(text, (bytes) => bytes.slice(Math.max(count, 0))),
  ),
  "s.striptail": onText("Without the last bytes.", ["count: integer"], (text, count) =>
    count > 0 ? bytewise(text, (bytes) => bytes.slice(0, -count)) : text,
  ),
  "s.prefixes": prefixes("Each prefix, with commas between: `1,12,123`.", ""),
  "s.prefixes.quoted": prefixes("Each prefix in single quotes, with commas between.", "'"),
  "s.replace": onText("With every occurrence replaced.", ["match: text", "replacement: text"], replaced),
  "s.rm": onText("Without any occurrence of a text.", ["match: text"], (text, match) => replaced(text, match, "")),
  "s.rmws": onText("Without spaces, tabs and line breaks.", [], (text) => text.replace(/[ \t\r\n]+/g, "")),
  "s.trim": onText("Without white space at either end.", [], (text) => trimStart(trimEnd(text))),
  "s.ltrim": onText("Without white space at the start.", [], trimStart),
  "s.rtrim": onText("Without white space at the end.", [], trimEnd),
  "s.unquote": onText("Without the single or double quotes around it.", [], withoutQuotes),
  "s.unbracket": onText("Without the `()`, `[]`, `{}` or `<>` around it.", [], (text) =>
    BRACKETS.has(text.slice(0, 1) + text.slice(-1)) ? text.slice(1, -1) : text,
  ),
  "s.count": onText(
    "How often a character occurs.",
    ["character: character"],
    (text, character) => text.split(character).length - 1,
  ),
  "s.after": onText(
    "What follows the first occurrence; empty if there is none.",
    ["character: character"],
    (text, character) => after(text, text.indexOf(character)),
  ),
  "s.rafter": onText(
    "What follows the last occurrence; empty if there is none.",
    ["character: character"],
    (text, character) => after(text, text.lastIndexOf(character)),
  ),
  "s.before": onText(
    "What precedes the first occurrence; everything if there is none.",
    ["character: character"],
    (text, character) => before(text, text.indexOf(character)),
  ),
  "s.rbefore": onText(
    "What precedes the last occurrence; everything if there is none.",
    ["character: character"],
    (text, character) => before(text, text.lastIndexOf(character)),
  ),
  "s.fmtlines": folding("Broken into lines, each but the first indented with spaces.", " "),
  "s.fmtlinet": folding("Broken into lines, each but the first indented with tabs.", "\t"),
  "s.ftime": onText("Seconds since 1970 as local time, in a layout of `strftime`.", ["layout: rest"], (text, layout) =>
    /^\d{1,11}$/.test(text) ? new CalendarTime(Number(text) * 1000).format(layout) : undefined,
  ),
  "re.subst": {
    doc: "With the substitution `/regex/replacement/flags` made.",
    args: ["expression: rest"],
    apply(value, [expression], routing, variables) {
      if (value === null || value === "") return undefined;
      return substitution(expression as string, variables).apply(String(value), routing) ?? String(value);
    },
  },
  "val.n0": { doc: "0 in place of null.", args: [], apply: (value) => value ?? 0 },
  "val.ne": { doc: "An empty string in place of null.", args: [], apply: (value) => value ?? "" },
  "val.json": {
    doc: "A string escaped for JSON, without quotes around it. Null is empty.",
    args: [],
    apply: (value) => (typeof value === "number" ? value : JSON.stringify(value ?? "").slice(1, -1)),
  },
  "val.jsonqe": {
    doc: 'A string as JSON writes it, with its quotes. Null is `""`.',
    args: [],
    apply: (value) => (typeof value === "number" ? value : JSON.stringify(value ?? "")),
  },
};
