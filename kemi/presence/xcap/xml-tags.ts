/** Where the tags of XML text stand. It only locates; whether the text is well-formed is the parser's to say. */

export interface Tag {
  /** `declaration` is a DTD or a part of one. */
  readonly kind: "start" | "end" | "empty" | "declaration";
  readonly start: number;
  /** The position after its `>`. */
  readonly end: number;
}

const WITHOUT_TAGS = [
  ["<!--", "-->"],
  ["<![CDATA[", "]]>"],
  ["<?", "?>"],
] as const;

/** In the order of the text, up to the first construct that does not close. */
export function* tagsOf(text: string): Generator<Tag> {
  for (let start = text.indexOf("<"), end = 0; start >= 0; start = text.indexOf("<", end)) {
    const skipped = WITHOUT_TAGS.find(([opening]) => text.startsWith(opening, start));
    if (!skipped && text[start + 1] === "!") return yield { kind: "declaration", start, end: text.length };
    end = skipped ? positionAfter(text, skipped[1], start + skipped[0].length) : endOfTag(text, start);
    if (end < 0) return;
    if (!skipped)
      yield { kind: text[start + 1] === "/" ? "end" : text[end - 2] === "/" ? "empty" : "start", start, end };
  }
}

function endOfTag(text: string, position: number): number {
  while (position >= 0 && position < text.length) {
    const character = text[position++]!;
    if (character === ">") return position;
    if (character === '"' || character === "'") position = positionAfter(text, character, position);
  }
  return -1;
}

function positionAfter(text: string, wanted: string, from: number): number {
  const position = text.indexOf(wanted, from);
  return position < 0 ? -1 : position + wanted.length;
}

export interface ElementSpan {
  readonly start: number;
  /** Where its end tag begins. An empty-element tag has none. */
  contentEnd?: number;
  end: number;
}

/** The elements of a well-formed document, in the order of their start tags. */
export function elementSpans(text: string): ElementSpan[] {
  const spans: ElementSpan[] = [];
  const open: ElementSpan[] = [];
  for (const { kind, start, end } of tagsOf(text)) {
    if (kind === "end") Object.assign(open.pop()!, { contentEnd: start, end });
    else spans.push({ start, end });
    if (kind === "start") open.push(spans.at(-1)!);
  }
  return spans;
}

/** Whether the text opens an element at its start, and closes that at its end. */
export function isOneElement(text: string): boolean {
  let depth = 0;
  for (const { kind, start, end } of tagsOf(text)) {
    if (depth === 0 && (start > 0 || kind === "end" || kind === "declaration")) return false;
    depth += kind === "start" ? 1 : kind === "end" ? -1 : 0;
    if (depth === 0) return end === text.length;
  }
  return false;
}

const ATTRIBUTE = /[ \t\r\n]+([^ \t\r\n=>]+)[ \t\r\n]*=[ \t\r\n]*(?:"[^"]*"|'[^']*')/gy;

/** The attributes of a well-formed tag whose name ends at `position`, each with the white space before it. */
export function attributesOf(text: string, position: number): { name: string; start: number; end: number }[] {
  return Array.from(text.slice(position).matchAll(ATTRIBUTE), ({ 0: whole, 1: name, index }) => ({
    name: name!,
    start: position + index,
    end: position + index + whole.length,
  }));
}
