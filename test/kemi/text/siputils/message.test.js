import { expect } from "vitest";
import { test } from "../../../support/site.js";

test("a request's place in a dialog and on its path", async ({ site }) => {
  await site.startEvaluator({ siputils: {} });
  const code = `with (KSR.siputils) [has_totag(), is_request(), is_reply(), is_first_hop()]`;
  expect(await site.evaluate(code)).toEqual([-1, 1, -1, 1]);
  const headers = { To: "<sip:bob@example.test>;tag=b", v: "SIP/2.0/UDP phone.example.test" };
  expect(await site.evaluate(code, { headers })).toEqual([1, 1, -1, -1]);
});

test.for([
  ["<sip:127.0.0.1:@PORT@;lr>", "1,1,1"],
  ["<sip:example.test;lr>", "1,-1,1"],
  ["<sip:other.test;lr>, <sip:127.0.0.1:@PORT@;lr>", "1,-1,-1"],
  [null, "1,-1,-1"],
])("a reply's first hop is told by Record-Route %s", async ([route, expected], { site }) => {
  await site.start(`
    function ksr_request_route() { KSR.forward(); }
    function ksr_reply_route() {
      const answers = [KSR.siputils.is_reply(), KSR.siputils.is_first_hop(), KSR.siputils.is_first_hop_mode(1)];
      KSR.hdr.append("X-Answers: " + answers + "\\r\\n");
    }`);
  const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
  alice.invite(bob.contact);
  await bob.answer("INVITE", 200, { "Record-Route": route?.replace("@PORT@", site.port) });
  expect((await alice.next(200)).header("X-Answers")).toBe(expected);
});

test("the Date header's age is checked", async ({ site }) => {
  await site.startEvaluator({ siputils: {} });
  const check = (Date) =>
    site.evaluate(`[59, 60].map((age) => KSR.siputils.hdr_date_check(age))`, { headers: { Date } });
  expect(await check(new Date(site.clock.now() - 60_000).toUTCString())).toEqual([-4, 1]);
  expect(await check("1")).toEqual([-1, -1]);
  expect(await check(null)).toEqual([-1, -1]);
});

test("options_reply answers only an OPTIONS for the server itself", async ({ site }) => {
  const script = `function ksr_request_route() { if (KSR.siputils.options_reply() < 0) KSR.sl.sl_send_reply(404, "No"); }`;
  await site.start(script, { siputils: { options_support: "path" } });
  const alice = await site.phone("alice");
  const reply = await alice.ask("OPTIONS");
  const offered = ["Accept", "Accept-Encoding", "Accept-Language", "Supported"].map((name) => reply.header(name));
  expect([reply.status, ...offered]).toEqual([200, "*/*", "", "en", "path"]);
  expect((await alice.ask("OPTIONS", alice.aor)).status).toBe(404);
  expect((await alice.ask("INFO")).status).toBe(404);
});

test("is_user names the user who was authenticated, whatever other credentials claim", async ({ site }) => {
  await site.start(`function ksr_request_route() {
    const users = () => ["alice", "carol"].filter((user) => KSR.siputils.is_user(user) > 0).join();
    const before = users();
    if (KSR.auth.pv_auth_check("example.test", "secret", 0, 0) < 0) KSR.auth.auth_challenge("example.test", 1);
    else KSR.sl.sl_send_reply(200, "[" + before + "] [" + users() + "]");
  }`);
  const alice = await site.phone("alice");
  const challenge = await alice.ask("MESSAGE", alice.aor);
  const genuine = alice.credentials(challenge, "MESSAGE", alice.aor, "secret")["Proxy-Authorization"];
  const claimed = 'Digest username="carol", realm="other.test"';
  const reply = await alice.ask("MESSAGE", alice.aor, { "Proxy-Authorization": [claimed, genuine] });
  expect(reply.reason).toBe("[] [alice]");
});
