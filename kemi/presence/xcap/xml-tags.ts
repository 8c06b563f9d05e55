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
