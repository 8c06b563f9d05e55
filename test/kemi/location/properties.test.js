import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseQ, parseSeconds } from "../../../kemi/location/registrar/contacts.ts";
import { gruuParameters, hasPublicGruu } from "../../../kemi/location/registrar/gruu.ts";
import { Binding } from "../../../kemi/location/usrloc/binding.ts";
import { ExpiryQueue } from "../../../kemi/location/usrloc/expiry-queue.ts";
import { parseUri, uriParameter } from "../../../runtime/sip/uri.ts";

const numberLike = fc.string({ unit: fc.constantFrom(...'0019.-e" ') });

test("every q that is written is read back, and nothing is read as a q out of range", async () => {
  await fc.assert(fc.property(fc.nat(1000), (q) => parseQ(String(q / 1000)) === q));
  await fc.assert(fc.property(numberLike, (text) => (parseQ(text) ?? 0) >= 0 && (parseQ(text) ?? 0) <= 1000));
});

test("a time is a whole number of 32 bits, or none", async () => {
  await fc.assert(fc.property(numberLike, (text) => (parseSeconds(text) ?? 0) >>> 0 === (parseSeconds(text) ?? 0)));
});

test("the public GRUU of any instance is a URI that leads back to it", async () => {
  await fc.assert(
    fc.property(fc.string({ unit: "grapheme", minLength: 1 }), (text) => {
      const binding = Object.assign(new Binding("bob", "sip:a@h", "r"), { instance: `<${text}>` });
      const [, uri] = /pub-gruu="([^"]*)"/.exec(gruuParameters(binding, parseUri("sip:bob@example.test")));
      expect(hasPublicGruu(binding, uriParameter(parseUri(uri), "gr"))).toBe(true);
    }),
  );
});

test("the expiry queue yields exactly what is due, however the clock moves", async () => {
  const time = fc.oneof(fc.nat(20), fc.nat(2 ** 31));
  await fc.assert(
    fc.property(fc.array(fc.record({ times: fc.array(time), now: time, fails: fc.boolean() })), (steps) => {
      const [queue, model] = [new ExpiryQueue(), new Set()];
      for (const { times, now, fails } of steps) {
        for (const expires of times) {
          const binding = Object.assign(new Binding("bob", "sip:a@h", "r"), { expires });
          queue.add(binding);
          model.add(binding);
        }
        const due = [...queue.due(now)];
        expect(due.map(({ expires }) => expires)).toEqual(
          [...model].flatMap((binding) => (binding.isLive(now) ? [] : binding.expires)).sort((a, b) => a - b),
        );
        if (!fails) for (const binding of due) expect(queue.delete(binding) && model.delete(binding)).toBe(true);
      }
    }),
  );
});
