import * as fc from "fast-check";
import { expect, test } from "vitest";
import { Edits } from "../../../runtime/sip/edits.ts";
import { parseMessage } from "../../../runtime/sip/parse.ts";
import { word } from "./arbitraries.js";

const message = parseMessage("MESSAGE sip:a SIP/2.0\r\nA: 1\r\nB: 2\r\nC: 3\r\nContent-Length: 2\r\n\r\nhi");
const change = fc.record({
  index: fc.nat(2),
  kind: fc.constantFrom("insert", "value", "remove"),
  text: word,
  isUndone: fc.boolean(),
});

test("edits in any order do what they would do to a list of headers", () =>
  fc.assert(
    fc.property(fc.array(change), (changes) => {
      const edits = new Edits();
      const model = ["A", "B", "C"].map((name, index) => ({ before: "", name, value: index + 1, isRemoved: false }));
      for (const { index, kind, text, isUndone } of changes) {
        const header = message.headers[index];
        const edit = {
          insert: () => edits.insert(header.start, `X: ${text}\r\n`),
          value: () => edits.replace(header.valueStart, header.valueEnd, text),
          remove: () => edits.removeHeader(header),
        }[kind]();
        if (isUndone) edits.undo(edit);
        else if (kind === "insert") model[index].before += `X: ${text}\r\n`;
        else if (kind === "value") model[index].value = text;
        else model[index].isRemoved = true;
      }
      const lines = model.map((it) => it.before + (it.isRemoved ? "" : `${it.name}: ${it.value}\r\n`));
      expect(edits.apply(message)).toBe(`MESSAGE sip:a SIP/2.0\r\n${lines.join("")}Content-Length: 2\r\n\r\nhi`);
    }),
  ));

test("a changed body gets its length in bytes, and a clone's edits stay its own", () => {
  const edits = new Edits();
  const clone = edits.clone();
  clone.insert(message.text.length, ({ host }) => ` ${host}`);
  expect(clone.apply(message, { host: "ü" })).toMatch(/Content-Length: 5\r\n\r\nhi ü$/);
  expect(edits.apply(message)).toBe(message.text);
});
