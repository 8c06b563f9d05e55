import { createSocket } from "node:dgram";
import { once } from "node:events";

const TYPES = { 1: "A", 28: "AAAA", 33: "SRV", 35: "NAPTR" };
const [ANSWER, NO_SUCH_NAME, POINTER_TO_QUESTION] = [0x8180, 0x8183, 0xc00c];

const words = (...values) => Buffer.from(values.flatMap((value) => [value >> 8, value & 0xff]));
const string = (text) => Buffer.from([text.length, ...Buffer.from(text)]);
const domain = (name) => Buffer.concat([...name.split(".").filter(Boolean), ""].map(string));

const ENCODERS = {
  A: (address) => Buffer.from(address.split(".").map(Number)),
  AAAA: (groups) => words(...groups),
  SRV: ([priority, weight, port, target]) => Buffer.concat([words(priority, weight, port), domain(target)]),
  NAPTR: ([order, preference, service, replacement]) =>
    Buffer.concat([words(order, preference), string("s"), string(service), string(""), domain(replacement)]),
};

/** A name server on loopback. `records` has lists under keys such as "A host.test"; all live for ten seconds. */
export class NameServer {
  records = {};
  questions = [];
  #held;
  #socket = createSocket("udp4", (query, peer) => this.#receive(query, peer));

  async open() {
    await once(this.#socket.bind(0, "127.0.0.1"), "listening");
    this.address = `127.0.0.1:${this.#socket.address().port}`;
    return this;
  }

  close() {
    this.#socket.close();
  }

  /** Keeps the answers back until the function that this returns is called. */
  hold() {
    const held = (this.#held = []);
    return () => {
      this.#held = undefined;
      for (const answer of held) answer();
    };
  }

  #receive(query, { address, port }) {
    const labels = [];
    let end = 12;
    for (; query[end] > 0; end += query[end] + 1) labels.push(query.toString("latin1", end + 1, end + 1 + query[end]));
    const type = query.readUInt16BE(end + 1);
    const question = `${TYPES[type]} ${labels.join(".").toLowerCase()}`;
    this.questions.push(question);
    const answers = (this.records[question] ?? [])
      .map(ENCODERS[TYPES[type]])
      .flatMap((data) => [words(POINTER_TO_QUESTION, type, 1, 0, 10, data.length), data]);
    const head = words(query.readUInt16BE(0), answers.length ? ANSWER : NO_SUCH_NAME, 1, answers.length / 2, 0, 0);
    const answer = () => this.#socket.send([head, query.subarray(12, end + 5), ...answers], port, address);
    if (this.#held) this.#held.push(answer);
    else answer();
  }
}
