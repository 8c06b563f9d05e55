import { expect } from "vitest";
import { test } from "../../support/site.js";

const DIGEST = 'Digest username="a", realm="r", nonce="n", uri="sip:a", response="00"';
const guarded = (call) => `function ksr_request_route() {
  if (KSR.sanity.${call} > 0) KSR.sl.sl_send_reply(200, "OK");
}`;

test.for([
  ["200 OK", {}],
  ["200 OK", { Contact: "*", Expires: "4294967295", To: "<urn:service:sos>" }],
  ["200 OK", { "Proxy-Require": ["foo", "bar"], Authorization: `${DIGEST}, qop=auth, nc=1, cnonce="c"` }],
  ["400 Expires value is illegal", { Expires: "-1" }],
  ["400 Bad Expires Header", { Expires: "" }],
  ["400 Bad Proxy Require Header", { "Proxy-Require": "" }],
  ["400 Invalid From Header", { From: "<http://example.test>;tag=1" }],
  ["400 Invalid To Header", { To: "<http://example.test>" }],
  ["400 Bad Contact Header", { Contact: "<sip:a" }],
  ["400 Bad Contact URI", { Contact: "<sip:a>, <junk>" }],
  ["400 Many From Tag Params", { From: "<sip:a@b>;tag=1;tag=2" }],
  ["400 Many To Tag Params", { To: "<sip:a@b>;tag=1;TAG=2" }],
  ["400 Bad Auth Credentials", { Authorization: `${DIGEST}, qop=auth` }],
  ["400 Bad Auth Credentials", { "Proxy-Authorization": [DIGEST, DIGEST.replace("realm", "x")] }],
])("all checks give %s for %j", async ([status, headers], { site }) => {
  await site.start(guarded("sanity_check(32767, 15)"), { sanity: { proxy_require: "foo, bar" } });
  const alice = await site.phone("alice");
  expect((await alice.ask("OPTIONS", "tel:+4930123", headers)).line).toBe(`SIP/2.0 ${status}`);
});

test("only the chosen checks are made", async ({ site }) => {
  await site.start(guarded("sanity_check(1511, 7)"));
  const alice = await site.phone("alice");
  expect((await alice.ask("OPTIONS", alice.aor, { "Proxy-Require": "x", Contact: "<junk>" })).status).toBe(200);
  expect((await alice.ask("OPTIONS", "http://example.test", { To: alice.aor })).reason).toBe("Bad Request URI");
});

test("420 lists every unknown extension, and a CANCEL is exempt", async ({ site }) => {
  await site.start(guarded("sanity_check_defaults()"), { sanity: { proxy_require: "foo" } });
  const alice = await site.phone("alice");
  const headers = { "Proxy-Require": ["a, foo", "b"] };
  const reply = await alice.ask("OPTIONS", alice.aor, headers);
  expect([reply.status, reply.header("Unsupported")]).toEqual([420, "a, b"]);
  expect((await alice.ask("CANCEL", alice.aor, headers)).status).toBe(200);
});

test("credentials of another scheme fail 2048 without a reply, and pass 8192", async ({ site }) => {
  await site.startEvaluator({ sanity: {} });
  const code = `[KSR.sanity.sanity_check(2048, 0), KSR.sanity.sanity_check(8192, 0)]`;
  expect(await site.evaluate(code, { headers: { Authorization: "Bearer abc" } })).toEqual([-1, 1]);
});

test("with noreply the script sends the reply", async ({ site }) => {
  const script = `function ksr_request_route() {
    KSR.hdr.append_to_reply("X-Result: " + KSR.sanity.sanity_check_defaults() + "\\r\\n");
    KSR.sanity.sanity_reply();
  }`;
  await site.start(script, { sanity: { noreply: 1 } });
  const alice = await site.phone("alice");
  const reply = await alice.ask("OPTIONS", alice.aor, { Expires: "x" });
  expect([reply.reason, reply.header("X-Result")]).toEqual(["Expires value is illegal", "-1"]);
  expect((await alice.ask("OPTIONS")).line).toBe("SIP/2.0 500 Server Sanity Failure");
});
