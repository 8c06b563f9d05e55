import * as fc from "fast-check";
import sip from "sip";
import { describe, expect, test } from "vitest";
import { parseAddress, parseAddressList } from "../../../runtime/sip/address.ts";
import { parseParameters } from "../../../runtime/sip/parameters.ts";
import { findDefect, parseDatagram } from "../../../runtime/sip/parse.ts";
import { byteLength, decodeBytes, encodeText, quote, unquote } from "../../../runtime/sip/text.ts";
import { formatUri, parseUri } from "../../../runtime/sip/uri.ts";
import { parseVia } from "../../../runtime/sip/via.ts";
import { fromWire, toWire } from "../../../runtime/transport/wire.ts";
import { bytes, host, message, mutated, mutations, noise, port, word } from "./arbitraries.js";

const always = (...args) => fc.assert(fc.property(...args));
const maybe = (arbitrary, nil = "") => fc.option(arbitrary, { nil });
const anyHost = fc.oneof(
  host,
  fc.ipV6().map((address) => `[${address}]`),
);
const pairs = fc.array(fc.tuple(word, fc.oneof(maybe(word), noise.map(quote))), { maxLength: 4 });
const written = (list) => list.map(([name, value]) => ` ; ${name.toUpperCase()}${value && ` = ${value}`}`).join("");
const read = (parameters) => parameters.map(({ name, value }) => [name, value]);

describe("text", () => {
  test("any bytes come back as they were", () =>
    always(bytes, fc.string({ unit: "binary" }), bytes, (before, valid, after) => {
      const original = Buffer.concat([before, Buffer.from(valid), after]);
      const text = fromWire(original);
      expect([text, byteLength(text)]).toEqual([decodeBytes(original), original.length]);
      expect([Buffer.from(encodeText(text)), Buffer.from(toWire(text))]).toEqual([original, original]);
    }));

  test("overlong forms and encoded surrogates stay bytes", () => {
    for (const hex of ["c080", "e08080", "eda080edb280", "f4908080"]) {
      expect(Buffer.from(encodeText(decodeBytes(Buffer.from(hex, "hex")))).toString("hex")).toBe(hex);
    }
  });

  test("quoting can be undone", () => always(fc.string(), (text) => unquote(quote(text)) === text));
});

describe("what was written is read back", () => {
  test("from a URI", () =>
    always(
      fc.record({
        scheme: fc.constantFrom("sip", "sips"),
        user: fc.stringMatching(/^[\w+;?/&=%.-]{1,9}$/),
        password: maybe(word),
        host: anyHost,
        port: maybe(port, 0),
        parameters: fc.constantFrom("", "lr", "a=b;maddr=[::1]"),
        headers: fc.constantFrom("", "a=b&c=%20"),
      }),
      (uri) => void expect(parseUri(formatUri(uri))).toEqual({ ...uri }),
    ));

  test("from parameters", () =>
    always(pairs, (list) => void expect(read(parseParameters(written(list)))).toEqual(list)));

  test("from a list of addresses", () =>
    always(
      fc.array(
        fc.tuple(
          fc.oneof(maybe(word), noise.map(quote)),
          anyHost.map((it) => `sip:a,b@${it};lr`),
          pairs,
        ),
      ),
      (list) => {
        const text = list.map(([name, uri, parameters]) => `${name} <${uri}>${written(parameters)}`).join(" , ");
        expect(parseAddressList(text).map((it) => [it.displayName, it.uri, read(it.parameters)])).toEqual(list);
      },
    ));

  test("from a Via", () =>
    always(anyHost, maybe(port, 0), pairs, (name, number, parameters) => {
      const text = `SIP/2.0/TCP ${name}${number ? `:${number}` : ""}${written(parameters)}, next`;
      const via = parseVia(text);
      expect([via.protocol, via.host, via.port, read(via.parameters), text.slice(via.next)]).toEqual([
        "tcp",
        name,
        number,
        parameters,
        "next",
      ]);
    }));
});

test("parameters after a URI without brackets belong to the header", () => {
  expect(parseAddress("sip:a@b;tag=1")).toMatchObject({ uri: "sip:a@b", tag: "1" });
});

test("noise is refused, or read with offsets that hold", () =>
  always(noise, (text) => {
    const address = parseAddress(text);
    if (address) expect(text.slice(address.uriStart, address.uriEnd)).toBe(address.uri);
    const uri = parseUri(`sip:${text}`);
    if (uri) expect(formatUri(uri)).not.toMatch(/[\s<>]/);
    expect(parseVia(`SIP/2.0/UDP a${text}`)?.end ?? 0).toBeLessThanOrEqual(text.length + 13);
    for (const { start, end } of parseParameters(text)) expect(start < end && end <= text.length).toBe(true);
  }));

describe("a message", () => {
  test("reads as it does in another SIP stack", () =>
    always(message, (text) => {
      const ours = parseDatagram(text);
      const { method = "", uri = "", status = 0, content = "", headers } = sip.parse(text);
      expect(findDefect(ours)).toBeUndefined();
      expect([ours.method, ours.uri, ours.status, ours.body]).toEqual([method, uri, status, content]);
      expect([ours.from.uri, ours.from.tag, ours.to.uri, ours.callId, ours.cseq.number]).toEqual([
        headers.from.uri,
        headers.from.params.tag,
        headers.to.uri,
        headers["call-id"],
        headers.cseq.seq,
      ]);
      expect(ours.vias().map((via) => [via.host, via.port, via.branch])).toEqual(
        headers.via.map((via) => [via.host, via.port, via.params.branch]),
      );
    }));

  test("that was tampered with has a defect, or all that a proxy relies on", () =>
    always(message, mutations, (text, changes) => {
      const parsed = parseDatagram(fromWire(mutated(Buffer.from(text), changes)));
      if (!parsed || findDefect(parsed)) return;
      expect([parsed.via, parsed.from, parsed.to, parsed.callId, parsed.cseq]).not.toContain(undefined);
      expect(parsed.headers.map((it) => parsed.lineOf(it)).join("")).toBe(
        parsed.text.slice(parsed.headersStart, parsed.headersEnd),
      );
    }));
});
