import * as fc from "fast-check";
import { expect, test } from "vitest";
import { addressOf, joinAddress, splitAddress } from "../../../../kemi/presence/server/address.ts";

test("all spellings of an address are one", () => {
  expect(addressOf("sips:%62ob:secret@Example.TEST:5061;transport=tls")).toBe("sip:bob@example.test");
  expect(addressOf("mailto:bob@example.test")).toBeUndefined();
});

test("an address comes back from the user and domain that a table keeps", async () => {
  const users = fc.stringMatching(/^[a-cA-C%0-4+]{1,8}$/);
  await fc.assert(
    fc.property(users, fc.domain(), (user, domain) => {
      const address = addressOf(`sip:${user}@${domain}`);
      expect(joinAddress(...splitAddress(address))).toBe(address);
    }),
  );
});
