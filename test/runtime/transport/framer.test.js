import * as fc from "fast-check";
import { expect, test } from "vitest";
import { Framer } from "../../../runtime/transport/framer.ts";
import { bytes, message, mutated, mutations } from "../sip/arbitraries.js";

/** What the framer makes of a stream that comes in chunks of these sizes, over and over. */
function frame(stream, sizes = [stream.length], acceptsMissingLength = false) {
  const events = [];
  const framer = new Framer(
    { maxMessageSize: 4096, maxHeaders: 20, acceptsMissingLength },
    {
      message: ({ text }) => events.push(text),
      ping: () => events.push("ping"),
      broken: ({ status }) => events.push(status),
    },
  );
  for (let start = 0, turn = 0; start < stream.length; turn++) {
    framer.push(stream.subarray(start, (start += sizes[turn % sizes.length])));
  }
  return events;
}

const sizes = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1 });
const items = fc.array(fc.oneof(message, fc.constant("ping")), { minLength: 1, maxLength: 4 });
const streamOf = (list) => Buffer.from(list.map((item) => (item === "ping" ? "\r\n\r\n" : item)).join(""));

test("messages and pings come out as they went in, however the stream is split", () =>
  fc.assert(fc.property(items, sizes, (list, chunks) => void expect(frame(streamOf(list), chunks)).toEqual(list))));

test("the split makes no difference to a damaged stream either", () =>
  fc.assert(
    fc.property(items, mutations, bytes, sizes, (list, changes, tail, chunks) => {
      const stream = mutated(Buffer.concat([streamOf(list), tail, Buffer.from("\r\n".repeat(12))]), changes);
      expect(frame(stream, chunks)).toEqual(frame(stream));
    }),
  ));

test("a missing Content-Length ends the stream, unless it is accepted", () => {
  const text = "OPTIONS sip:a SIP/2.0\r\nA: b\r\n\r\n";
  expect([frame(Buffer.from(text + text)), frame(Buffer.from(text + text), [1], true)]).toEqual([[400], [text, text]]);
});
