const COMPACT = { v: "via", f: "from", t: "to", i: "call-id", m: "contact", c: "content-type", l: "content-length" };

/** A message as a test sees it, read without any of the server's code. */
export class Received {
  constructor(bytes) {
    this.bytes = bytes;
    this.text = bytes.toString();
    const headSize = bytes.indexOf("\r\n\r\n");
    [this.line, ...this.lines] = bytes.toString("utf8", 0, headSize < 0 ? undefined : headSize).split(/\r\n(?![ \t])/);
    this.bodyBytes = bytes.subarray(headSize + 4);
    this.body = this.bodyBytes.toString();
    const [first, second, ...rest] = this.line.split(" ");
    if (first.startsWith("SIP/")) [this.status, this.reason] = [Number(second), rest.join(" ")];
    else this.uri = second;
    this.method = this.status ? this.header("CSeq")?.split(" ").at(-1) : first;
  }

  /** The value of each line of this name. */
  headers(name) {
    return this.lines.flatMap((line) => {
      const key = line.slice(0, line.indexOf(":")).trim().toLowerCase();
      return (COMPACT[key] ?? key) === name.toLowerCase() ? [line.slice(line.indexOf(":") + 1).trim()] : [];
    });
  }

  header(name) {
    return this.headers(name)[0];
  }

  /** The comma-separated values over all lines of this name. */
  values(name) {
    return this.headers(name).flatMap((line) => (line.match(/(?:"[^"]*"|<[^>]*>|[^,])+/g) ?? []).map((v) => v.trim()));
  }

  /** The URI in the first header of this name. */
  address(name) {
    const value = this.header(name);
    return /<([^>]*)>/.exec(value)?.[1] ?? value.split(";")[0];
  }
}
