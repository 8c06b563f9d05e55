import { parseAddress, parseAddressList, type Address } from "./address.ts";
import { parseUri, type Uri } from "./uri.ts";
import { parseVia, type Via } from "./via.ts";

/** Where one header stands in the message's text. A folded header is one header. */
export interface Header {
  /** See `canonicalName`. */
  readonly name: string;
  readonly start: number;
  readonly valueStart: number;
  readonly valueEnd: number;
  /** After the line break. */
  readonly end: number;
}

export interface CSeq {
  readonly number: number;
  readonly method: string;
}

/** Why a message is refused, as the status line that tells its sender. */
export interface Defect {
  readonly status: number;
  readonly reason: string;
}

export interface StartLine {
  /** Empty in a response. */
  readonly method: string;
  readonly uri: string;
  readonly version: string;
  /** 0 in a request. */
  readonly status: number;
  readonly reason: string;
}

const CSEQ = /^(\d{1,10})\s+([\w.!%*+`'~-]+)$/;

/**
 * A received message: its text and an index of its headers. It never changes, and a header is parsed when it is
 * first read. Header names passed to it are canonical: lower case and in full.
 */
export class SipMessage implements StartLine {
  readonly text: string;
  readonly method: string;
  readonly uri: string;
  readonly version: string;
  readonly status: number;
  readonly reason: string;
  readonly headers: readonly Header[];
  readonly headersStart: number;
  /** Where the empty line after the headers begins. */
  readonly headersEnd: number;
  readonly bodyStart: number;
  /** The first fault that indexing met. `findDefect` looks further. */
  readonly defect: Defect | undefined;
  #parsedUri: Uri | undefined;
  #via: Via | undefined;
  #from: Address | undefined;
  #to: Address | undefined;
  #cseq: CSeq | undefined;
  #contacts: readonly Address[] | undefined;

  constructor(
    text: string,
    line: StartLine,
    headers: Header[],
    headersStart: number,
    headersEnd: number,
    bodyStart: number,
    defect: Defect | undefined,
  ) {
    this.text = text;
    this.method = line.method;
    this.uri = line.uri;
    this.version = line.version;
    this.status = line.status;
    this.reason = line.reason;
    this.headers = headers;
    this.headersStart = headersStart;
    this.headersEnd = headersEnd;
    this.bodyStart = bodyStart;
    this.defect = defect;
  }

  get isRequest(): boolean {
    return this.status === 0;
  }

  get body(): string {
    return this.text.slice(this.bodyStart);
  }

  header(name: string): Header | undefined {
    for (const header of this.headers) if (header.name === name) return header;
    return undefined;
  }

  headersNamed(name: string): Header[] {
    return this.headers.filter((header) => header.name === name);
  }

  /** A header's value as written, folding included. */
  headerValue(header: Header): string {
    return this.text.slice(header.valueStart, header.valueEnd);
  }

  /** A whole header, with its name and line break. */
  lineOf(header: Header): string {
    return this.text.slice(header.start, header.end);
  }

  /** The value of the first header of this name. */
  value(name: string): string | undefined {
    const header = this.header(name);
    return header && this.headerValue(header);
  }

  /** The comma-separated words of all headers of this name, as in Supported and Allow. */
  tokens(name: string): string[] {
    const tokens: string[] = [];
    for (const header of this.headers) {
      if (header.name !== name) continue;
      for (const part of this.headerValue(header).split(",")) if (part.trim() !== "") tokens.push(part.trim());
    }
    return tokens;
  }

  /** The first address in the first header of this name. */
  address(name: string): Address | undefined {
    const header = this.header(name);
    return header && parseAddress(this.text, header.valueStart, header.valueEnd);
  }

  /** The addresses in all headers of this name. Undefined if one is malformed. */
  addresses(name: string): Address[] | undefined {
    let all: Address[] | undefined;
    for (const header of this.headers) {
      if (header.name !== name) continue;
      const addresses = parseAddressList(this.text, header.valueStart, header.valueEnd);
      if (!addresses) return undefined;
      if (all) for (const address of addresses) all.push(address);
      else all = addresses;
    }
    return all ?? [];
  }

  /** The Via values from the top, as far as they are well formed, and at most `limit` of them. */
  vias(limit = Infinity): Via[] {
    const vias: Via[] = [];
    for (const header of this.headers) {
      if (header.name !== "via") continue;
      for (let start = header.valueStart; start >= 0;) {
        const via = parseVia(this.text, start, header.valueEnd);
        if (!via || vias.push(via) === limit) return vias;
        start = via.next;
      }
    }
    return vias;
  }

  // A message reaches a script only if its Request-URI, top Via, From, To, Call-ID and CSeq are well formed.

  /** The Request-URI as received. */
  get parsedUri(): Uri | undefined {
    return (this.#parsedUri ??= parseUri(this.uri));
  }

  get via(): Via | undefined {
    const header = this.#via ? undefined : this.header("via");
    return (this.#via ??= header && parseVia(this.text, header.valueStart, header.valueEnd));
  }

  get from(): Address | undefined {
    return (this.#from ??= this.address("from"));
  }

  get to(): Address | undefined {
    return (this.#to ??= this.address("to"));
  }

  get callId(): string | undefined {
    return this.value("call-id");
  }

  get cseq(): CSeq | undefined {
    if (this.#cseq) return this.#cseq;
    const match = CSEQ.exec(this.value("cseq") ?? "");
    return (this.#cseq = match ? { number: Number(match[1]), method: match[2]! } : undefined);
  }

  /** Undefined if a Contact is malformed. */
  get contacts(): readonly Address[] | undefined {
    return (this.#contacts ??= this.addresses("contact"));
  }

  /** The request's method, or that of the request which this response answers. */
  get transactionMethod(): string {
    return this.isRequest ? this.method : (this.cseq?.method ?? "");
  }
}
