/**
 * Messages are handled as text. Bytes that are not UTF-8 become the lone surrogates U+DC80 to U+DCFF and turn
 * back into the same bytes on the way out, so a binary body passes through unchanged.
 */

const ESCAPE_BASE = 0xdc00;
const NOT_ASCII = /[^\0-\x7f]/;
const LINE_BREAKS = /[\r\n]+/g;
const SMALLEST_CODE_POINT = [0, 0, 0x80, 0x800, 0x10000];

export function decodeBytes(bytes: Uint8Array): string {
  const codePoints: number[] = [];
  let text = "";
  for (let position = 0; position < bytes.length;) {
    const codePoint = codePointAt(bytes, position);
    codePoints.push(codePoint);
    position += encodedSize(codePoint);
    if (codePoints.length === 4096) text += String.fromCodePoint(...codePoints.splice(0));
  }
  return text + String.fromCodePoint(...codePoints);
}

function codePointAt(bytes: Uint8Array, position: number): number {
  const lead = bytes[position]!;
  if (lead < 0x80) return lead;
  const size = lead >= 0xf8 ? 0 : lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : lead >= 0xc0 ? 2 : 0;
  let codePoint = lead & (0x7f >> size);
  for (let offset = 1; offset < size; offset++) {
    const next = bytes[position + offset] ?? 0;
    if ((next & 0xc0) !== 0x80) return ESCAPE_BASE + lead;
    codePoint = (codePoint << 6) | (next & 0x3f);
  }
  const isSurrogate = codePoint >= 0xd800 && codePoint <= 0xdfff;
  const isValid = size > 0 && codePoint >= SMALLEST_CODE_POINT[size]! && codePoint <= 0x10ffff && !isSurrogate;
  return isValid ? codePoint : ESCAPE_BASE + lead;
}

function encodedSize(codePoint: number): number {
  if (codePoint < 0x80 || (codePoint >= ESCAPE_BASE + 0x80 && codePoint <= ESCAPE_BASE + 0xff)) return 1;
  return codePoint < 0x800 ? 2 : codePoint < 0x10000 ? 3 : 4;
}

export function encodeText(text: string): Uint8Array {
  const bytes = new Uint8Array(byteLength(text));
  let position = 0;
  for (const character of text) {
    const codePoint = character.codePointAt(0)!;
    const size = encodedSize(codePoint);
    bytes[position++] = size === 1 ? codePoint : (0xf00 >> size) | (codePoint >> (6 * (size - 1)));
    for (let shift = 6 * (size - 2); shift >= 0; shift -= 6) bytes[position++] = 0x80 | ((codePoint >> shift) & 0x3f);
  }
  return bytes;
}

/** The size of the text on the wire. */
export function byteLength(text: string): number {
  if (!NOT_ASCII.test(text)) return text.length;
  let size = 0;
  for (const character of text) size += encodedSize(character.codePointAt(0)!);
  return size;
}

/** Makes a value safe to put inside one line of a message. */
export function singleLine(text: string): string {
  return text.replace(LINE_BREAKS, " ");
}

/** Header lines as a script gave them, each ending in CRLF, without an empty line that would start the body. */
export function headerLines(text: string): string {
  const lines = text.replace(LINE_BREAKS, "\r\n").trimStart();
  return lines === "" || lines.endsWith("\r\n") ? lines : `${lines}\r\n`;
}

/** A copy to keep for long: V8 makes a slice point into its parent, which would keep a whole message alive. */
export function detach(text: string): string {
  return text.length < 13 ? text : [text[0], text.slice(1)].join("");
}

/** Decodes %HH escapes. A percent sign that starts none stays as it is. */
export function unescapePercent(text: string): string {
  if (!text.includes("%")) return text;
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) =>
    decodeBytes(Uint8Array.from(run.slice(1).split("%"), (hex) => parseInt(hex, 16))),
  );
}

export function isWhitespace(code: number): boolean {
  return code === 0x20 || code === 0x09 || code === 0x0d || code === 0x0a;
}

export function skipWhitespace(text: string, position: number, end: number): number {
  while (position < end && isWhitespace(text.charCodeAt(position))) position++;
  return position;
}

export function skipWhitespaceBack(text: string, start: number, position: number): number {
  while (position > start && isWhitespace(text.charCodeAt(position - 1))) position--;
  return position;
}

/** The position after the quoted string that starts at `position`, or -1 if it does not close before `end`. */
export function skipQuoted(text: string, position: number, end: number): number {
  for (position++; position < end; position++) {
    const code = text.charCodeAt(position);
    if (code === 0x22) return position + 1;
    if (code === 0x5c) position++;
  }
  return -1;
}

/** The first place of a character outside quoted strings: `end` if there is none, -1 if a quote does not close. */
export function findUnquoted(text: string, wanted: number, position: number, end: number): number {
  while (position >= 0 && position < end) {
    const code = text.charCodeAt(position);
    if (code === wanted) break;
    position = code === 0x22 ? skipQuoted(text, position, end) : position + 1;
  }
  return position;
}

export function unquote(text: string): string {
  const isQuoted = text.length >= 2 && text.startsWith('"') && text.endsWith('"');
  return isQuoted ? text.slice(1, -1).replace(/\\(.)/gs, "$1") : text;
}

export function quote(text: string): string {
  return `"${singleLine(text).replace(/["\\]/g, "\\$&")}"`;
}
