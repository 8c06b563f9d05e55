import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseCredentials } from "../../../kemi/auth/digest/credentials.ts";
import { computeHa1, computeResponse, equalInConstantTime } from "../../../kemi/auth/digest/digest.ts";
import { Nonces } from "../../../kemi/auth/digest/nonces.ts";
import { ReplayGuard } from "../../../kemi/auth/digest/replay-guard.ts";
import { quote } from "../../../runtime/sip/text.ts";
import { ManualClock } from "../../support/manual-clock.js";

test.for([
  ["MD5", "8ca523f5e9506fed4657c9700eebdbec"],
  ["SHA-256", "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"],
])("the example of RFC 7616 §3.9.1 holds with %s", ([algorithm, response]) => {
  const credentials = parseCredentials(`Digest uri="/dir/index.html", nc=00000001, qop=auth,
    nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v", cnonce="f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ"`);
  const ha1 = computeHa1(algorithm, "Mufasa", "http-auth@example.org", "Circle of Life");
  expect(computeResponse(algorithm, ha1, credentials, "GET", "")).toBe(response);
});

test("any quoted value is read back", async () => {
  await fc.assert(
    fc.property(fc.string(), fc.string(), (username, realm) => {
      const parsed = parseCredentials(`digest\tUsername = ${quote(username)} ,realm=${quote(realm)}`);
      expect([parsed.username, parsed.realm]).toEqual([username, realm]);
    }),
  );
});

test("scraps of credentials are never complete", async () => {
  const scrap = fc.constantFrom(
    '"',
    "\\",
    ",",
    "=",
    " ",
    "nonce",
    "uri",
    "response",
    "user",
    "isComplete",
    "__proto__",
  );
  await fc.assert(fc.property(fc.array(scrap), (scraps) => !parseCredentials(`Digest ${scraps.join("")}`).isComplete));
});

test("the comparison agrees with equality", async () => {
  const short = fc.string({ unit: fc.constantFrom("a", "b", "\0"), maxLength: 3 });
  await fc.assert(fc.property(short, short, (a, b) => equalInConstantTime(a, b) === (a === b)));
});

test("servers that share a secret take each other's nonces, unless their clocks are far apart", async () => {
  const clock = new ManualClock();
  const server = (secret, ahead = 0) => {
    const parameters = { secret, nonce_expire: 300, nonce_auth_max_drift: 3 };
    return new Nonces(parameters, { now: () => clock.now() + ahead, elapsed: clock.elapsed });
  };
  const [here, ...others] = [server("a"), server("a", 2000), server("a", 5000), server("b")];
  const verdicts = others.map((other) => here.check(other.issue({}), {}));
  expect(verdicts).toEqual([expect.any(Number), "stale", "forged"]);
});

test("however small its table, the guard never admits a count twice", async () => {
  const use = fc.tuple(fc.integer({ min: 1, max: 12 }), fc.constantFrom(1, 2, 3, Infinity));
  await fc.assert(
    fc.property(fc.integer({ min: 2, max: 10 }), fc.array(use, { size: "large" }), (capacity, uses) => {
      const guard = new ReplayGuard(new ManualClock(), capacity, 1000);
      const arrival = { listener: {} };
      const admitted = uses.filter(([stamp, count], text) =>
        guard.admit({ message: { text }, arrival }, stamp, "", count),
      );
      expect(new Set(admitted.map(String)).size).toBe(admitted.length);
      expect(admitted[0]).toBe(uses[0]);
    }),
  );
});
