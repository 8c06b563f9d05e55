import type { IncomingMessage, ServerResponse } from "node:http";
import { Duplex } from "node:stream";
import type { Defect } from "../sip/message.ts";
import type { FramingLimits } from "./framer.ts";
import { fromWire } from "./wire.ts";

export interface HttpRequest {
  readonly method: string;
  readonly target: string;
  readonly version: string;
  /** Whole lines, each with its CRLF. */
  readonly headers: string;
  /** With its chunks joined. */
  readonly body: string;
  readonly keepsAlive: boolean;
}

/** A request whose head has come. */
export interface Arriving {
  /** Whether the client holds its body back until it gets a 100 (RFC 9110 §10.1.1). */
  expectsContinue?: boolean;
  /** Once all of it has come, or the stream cannot be read any further. */
  outcome?: HttpRequest | Defect;
}

const REQUEST_LINE = /^[A-Z-]+ \S+ HTTP\/1\.\d\r?\n/;

export function beginsLikeHttp(bytes: Buffer): boolean {
  return REQUEST_LINE.test(bytes.toString("latin1", 0, bytes.indexOf("\n") + 1));
}

/**
 * Cuts a byte stream into HTTP requests. Node offers its parser only as a part of its server, so the bytes go to a
 * server that listens nowhere, and what that writes is thrown away.
 */
export class HttpReader {
  /** In their order. The owner takes them from the front. */
  readonly queue: Arriving[] = [];
  readonly #limits: FramingLimits;
  readonly #progressed: () => void;
  readonly #input = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  #latest: IncomingMessage | undefined;
  /** Since the last whole request, with the framing of chunks. */
  #receivedBytes = 0;

  constructor(limits: FramingLimits, progressed: () => void) {
    this.#limits = limits;
    this.#progressed = progressed;
    // Loaded here, as most servers speak no HTTP.
    const { createServer } = process.getBuiltinModule("node:http");
    const server = createServer({ maxHeaderSize: limits.maxMessageSize, requireHostHeader: false });
    server.maxHeadersCount = limits.maxHeaders + 1;
    server.on("request", (request, response) => this.#read(request, response, {}));
    server.on("checkContinue", (request, response) => this.#read(request, response, { expectsContinue: true }));
    server.on("checkExpectation", () => this.#fail({ status: 417, reason: "Expectation Failed" }));
    server.on("connect", () => this.#fail({ status: 501, reason: "Not Implemented" }));
    server.on("clientError", ({ code, message }: NodeJS.ErrnoException) =>
      this.#fail(code === "HPE_HEADER_OVERFLOW" ? this.#tooLarge : { status: 400, reason: message }),
    );
    server.emit("connection", this.#input);
  }

  push(chunk: Buffer): void {
    if (this.#receivedBytes > this.#limits.maxMessageSize) return this.#fail(this.#tooLarge);
    this.#receivedBytes += chunk.length;
    this.#input.push(chunk);
  }

  close(): void {
    this.#input.destroy();
  }

  get #tooLarge(): Defect {
    return { status: 413, reason: `Message Over ${this.#limits.maxMessageSize} Bytes` };
  }

  #read(request: IncomingMessage, response: ServerResponse, arriving: Arriving): void {
    const { maxMessageSize, maxHeaders } = this.#limits;
    const { method = "", url = "", httpVersion, rawHeaders } = request;
    const head = rawHeaders.map((text, index) => (index % 2 === 0 ? `${text}: ` : `${text}\r\n`)).join("");
    const chunks: Buffer[] = [];
    let room = maxMessageSize - url.length - head.length;
    this.#latest = request;
    this.queue.push(arriving);
    if (rawHeaders.length > 2 * maxHeaders)
      arriving.outcome = { status: 413, reason: `More Than ${maxHeaders} Headers` };
    else if (Number(request.headers["content-length"] ?? 0) > room) arriving.outcome = this.#tooLarge;
    request.on("data", (chunk: Buffer) => {
      room -= chunk.length;
      if (room >= 0) chunks.push(chunk);
      else this.#conclude(arriving, this.#tooLarge);
    });
    request.on("end", () => {
      const keepsAlive = response.shouldKeepAlive && httpVersion === "1.1";
      const [target, headers, body] = [fromLatin1(url), fromLatin1(head), fromWire(Buffer.concat(chunks))];
      this.#receivedBytes = 0;
      response.end();
      this.#conclude(arriving, { method, target, version: `HTTP/${httpVersion}`, headers, body, keepsAlive });
    });
    this.#progressed();
  }

  #fail(defect: Defect): void {
    const isInsideBody = this.#latest?.complete === false && this.queue.length > 0;
    if (!isInsideBody) this.queue.push({});
    this.#conclude(this.queue.at(-1)!, defect);
  }

  #conclude(arriving: Arriving, outcome: HttpRequest | Defect): void {
    arriving.outcome ??= outcome;
    this.#progressed();
  }
}

/** Node reads each byte of a head as one character. */
function fromLatin1(text: string): string {
  return fromWire(Buffer.from(text, "latin1"));
}
