import * as fc from "fast-check";
import { expect, test } from "vitest";
import { elementSpans } from "../../../../kemi/presence/xcap/xml-tags.ts";
import { childrenNamed, escapeXml, readXml, writeXml, XmlError } from "../../../../kemi/presence/xcap/xml.ts";
import { fromWire } from "../../../../runtime/transport/wire.ts";

const note = (encoding) => `<?xml version="1.0" encoding="${encoding}"?><note>Grüße Ã©</note>`;
const nested = (depth) => "<a>".repeat(depth) + "</a>".repeat(depth);

test.for([
  ["UTF-8", Buffer.from(note("UTF-8"))],
  ["UTF-8 with a byte-order mark", Buffer.from(`\ufeff${note("utf-8")}`)],
  ["Latin-1", Buffer.from(note("ISO-8859-1"), "latin1")],
  ["UTF-16LE with a byte-order mark", Buffer.from(`\ufeff${note("UTF-16")}`, "utf16le")],
  ["UTF-16BE with a byte-order mark", Buffer.from(`\ufeff${note("UTF-16")}`, "utf16le").swap16()],
  ["UTF-16LE", Buffer.from(note("UTF-16LE"), "utf16le")],
  ["UTF-16BE", Buffer.from(note("UTF-16BE"), "utf16le").swap16()],
])("%s reads like the plain form", ([, bytes]) => {
  expect(writeXml(readXml(fromWire(bytes)))).toBe("<note>Grüße Ã©</note>");
});

test.for([
  ["", /not well-formed/],
  ["<a><b></a>", /not well-formed.*line 1/],
  ['<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', /has a DTD/],
  [`<a${Array.from({ length: 101 }, (_, n) => ` b${n}=""`).join("")}/>`, /more than 100 attributes/],
  [nested(65), /deeper than 64/],
  ["<a>\udcfc</a>", /not valid UTF-8/],
  [note("KOI8-R"), /is in KOI8-R/],
])("bad XML is refused with its cause: %#", ([text, cause]) => {
  expect(() => readXml(text)).toThrow(cause);
});

test("what only looks like a DTD or a tag does not count", () => {
  const text = `<a b="/>"><!-- <!DOCTYPE --><![CDATA[${"<a>".repeat(70)}]]><?c <d> ?>${nested(63)}</a>`;
  expect(elementSpans(text)).toHaveLength(readXml(text).getElementsByTagName("*").length);
});

test("children are found by namespace, whatever their prefix", () => {
  const { documentElement } = readXml('<a xmlns="urn:x" xmlns:p="urn:x"><b/><p:b/><b xmlns="urn:y"/></a>');
  expect(childrenNamed(documentElement, "urn:x", "b").map(({ nodeName }) => nodeName)).toEqual(["b", "p:b"]);
});

test("escaped text comes back as it was, but for characters that XML forbids", () =>
  fc.assert(
    fc.property(fc.string({ unit: "binary-ascii" }), (text) => {
      const element = readXml(`<a b='${escapeXml(text)}'>${escapeXml(text)}</a>`).documentElement;
      const expected = text.replace(/[^\t\n\r -\x7f]/g, "\ufffd");
      expect([element.getAttribute("b"), element.textContent]).toEqual([expected, expected]);
    }),
  ));

test("any text is either read, with its elements located, or refused", () => {
  const pieces = fc.constantFrom(
    "<a>",
    "</a>",
    "<b c='>'/>",
    "<!--",
    "-->",
    "<![CDATA[",
    "]]>",
    "<?p ",
    "?>",
    "'",
    "&",
    "x",
  );
  return fc.assert(
    fc.property(fc.array(pieces), (parts) => {
      const text = `<r>${parts.join("")}</r>`;
      try {
        const names = readXml(text)
          .getElementsByTagName("*")
          .map(({ localName }) => localName);
        expect(elementSpans(text).map(({ start }) => text[start + 1])).toEqual(names);
      } catch (error) {
        if (!(error instanceof XmlError)) throw error;
      }
    }),
  );
});
