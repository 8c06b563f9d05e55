const LINE_FEED = 0x0a;

export class LineTooLong extends Error {}

/** The lines of a stream, of which the last needs no line feed. Throws as soon as one has passed the limit. */
export async function* linesOf(chunks: AsyncIterable<Buffer>, maxBytes: number): AsyncGenerator<string> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length;) {
      const feed = chunk.indexOf(LINE_FEED, start);
      const end = feed < 0 ? chunk.length : feed;
      size += end - start;
      if (size > maxBytes) throw new LineTooLong(`a line may have ${maxBytes} bytes at most`);
      parts.push(chunk.subarray(start, end));
      start = end + 1;
      if (feed < 0) break;
      size = 0;
      yield Buffer.concat(parts.splice(0)).toString();
    }
  }
  if (size > 0) yield Buffer.concat(parts).toString();
}
