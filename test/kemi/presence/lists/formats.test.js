import * as fc from "fast-check";
import { expect, test } from "vitest";
import { documentKey, followReference } from "../../../../kemi/presence/lists/rls/reference.ts";
import { ListBody } from "../../../../kemi/presence/lists/rls/rlmi.ts";
import { readXml } from "../../../../kemi/presence/xcap/xml.ts";
import { parseMultipart } from "../../../../runtime/sip/multipart.ts";
import { resourceLists } from "./support.js";

const PATH = "/xcap-root/resource-lists/users/sip%3Aalice%40example.test/index";

test("any reference leads into the document or nowhere", async () => {
  const document = readXml(resourceLists('<rl:list name="a"/><rl:list name="b"/>'));
  const follow = (selector) =>
    followReference(`https://any.test${PATH}/~~/${selector}`, new Map([[documentKey(PATH), document]]));
  expect(follow("resource-lists/list%5B@name=%22b%22%5D").getAttribute("name")).toBe("b");
  expect(follow("resource-lists/list")).toBeUndefined();
  const piece = fc.oneof(
    fc.constantFrom("resource-lists", "/", "list", "*", "[1]", '[@name="a"]', "?", "%"),
    fc.string(),
  );
  await fc.assert(
    fc.property(fc.array(piece), (pieces) => [undefined, document].includes(follow(pieces.join(""))?.ownerDocument)),
  );
});

test("a body keeps to its limit, and any name and state come out of it whole", async () => {
  const text = fc.string({ unit: "grapheme" });
  await fc.assert(
    fc.property(fc.array(fc.tuple(text, text)), fc.integer({ min: 500, max: 3000 }), (members, limit) => {
      const body = new ListBody(
        { uri: "sip:l@example.test", domain: "example.test", version: 0, isFullState: true },
        limit,
      );
      const added = members.filter(([name, state]) =>
        body.add({
          uri: "sip:m@example.test",
          name,
          instanceId: "i",
          state: { state: "active", content: { type: "text/plain", body: state } },
        }),
      );
      const { parts } = parseMultipart(body.text, /boundary="(.*)"/.exec(body.contentType)[1]);
      const [rlmi, ...states] = parts.map((part) => body.text.slice(part.contentStart, part.contentEnd));
      expect(Buffer.byteLength(body.text)).toBeLessThanOrEqual(limit);
      expect(
        readXml(rlmi).documentElement.children.map(({ textContent }, index) => [textContent, states[index]]),
      ).toEqual(added);
    }),
  );
});
