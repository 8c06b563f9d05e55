import { once } from "node:events";
import { connect } from "node:net";
import { Received } from "./received.js";

export function httpRequest(method, path, headers = {}, body = "") {
  const fields = {
    Host: "example.test",
    ...(body.length > 0 && { "Content-Length": Buffer.byteLength(body) }),
    ...headers,
  };
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}\r\n`);
  return Buffer.concat([Buffer.from(`${method} ${path} HTTP/1.1\r\n${lines.join("")}\r\n`), Buffer.from(body)]);
}

/** One connection to a site's TCP port. It ends with the server. */
export class HttpClient {
  #chunks;
  #unread = Buffer.alloc(0);

  static async open({ host, port }) {
    const client = new HttpClient();
    client.socket = connect({ host, port, noDelay: true }).on("error", () => {});
    client.#chunks = client.socket[Symbol.asyncIterator]();
    await once(client.socket, "connect");
    return client;
  }

  send(...parts) {
    this.socket.write(Buffer.concat(parts.map((part) => Buffer.from(part))));
  }

  ask(method, path, headers, body) {
    this.send(httpRequest(method, path, headers, body));
    return this.next({ hasBody: method !== "HEAD" });
  }

  /** The next response, or undefined if the server closes the connection first. */
  async next({ hasBody = true } = {}) {
    for (;;) {
      const headSize = this.#unread.indexOf("\r\n\r\n") + 4;
      const length = /^content-length: (\d+)/im.exec(this.#unread.toString("latin1", 0, headSize))?.[1];
      const size = headSize + (hasBody ? Number(length ?? 0) : 0);
      if (headSize >= 4 && this.#unread.length >= size) {
        const response = new Received(this.#unread.subarray(0, size));
        this.#unread = this.#unread.subarray(size);
        return Object.assign(response, { status: Number(response.line.split(" ")[1]) });
      }
      const { value, done } = await this.#chunks.next();
      if (done) return undefined;
      this.#unread = Buffer.concat([this.#unread, value]);
    }
  }
}
