import { describe, expect } from "vitest";
import { test } from "../../support/site.js";
import { codeOf, guardedBy, hash, REALM, shownBy, signIn } from "./checks.js";

const CHECK = `KSR.auth.pv_auth_check("${REALM}", "secret", 0, 0)`;
const URI = "sip:example.test";
const masked = (text) => text.replace(/nonce="[\w-]+"/, "nonce");
const nonceIn = (text) => /nonce="([^"]+)"/.exec(text)[1];

async function challenged(site, script = guardedBy(CHECK), auth = {}) {
  await site.start(script, { auth });
  const alice = await site.phone("alice");
  const challenge = await alice.register();
  const answer = (password = "secret", options) => alice.credentials(challenge, "REGISTER", URI, password, options);
  return { alice, challenge, answer };
}

describe("challenges", () => {
  test.for([
    ["auth_challenge", 0, "REGISTER", 401, ""],
    ["auth_challenge", 1, "INVITE", 407, ', qop="auth"'],
    ["auth_challenge", 3, "MESSAGE", 407, ', qop="auth-int"'],
    ["www_challenge", 17, "MESSAGE", 401, ', qop="auth", stale=true'],
    ["proxy_challenge", 16, "REGISTER", 407, ", stale=true"],
  ])("%s with flags %i answers a %s with %i", async ([name, flags, method, status, options], { site }) => {
    await site.start(`function ksr_request_route() { KSR.auth.${name}("${REALM}", ${flags}); }`);
    const reply = await (await site.phone("alice")).ask(method);
    expect(reply.status).toBe(status);
    const offer = reply.header(status === 401 ? "WWW-Authenticate" : "Proxy-Authenticate");
    expect(masked(offer)).toBe(`Digest realm="${REALM}", nonce${options}`);
  });

  test("a realm cannot break out of its quotes or its line", async ({ site }) => {
    await site.start(String.raw`function ksr_request_route() { KSR.auth.www_challenge('a"\r\nEvil: 1', 0); }`);
    const reply = await (await site.phone("alice")).register();
    expect(masked(reply.header("WWW-Authenticate"))).toBe(String.raw`Digest realm="a\" Evil: 1", nonce`);
  });

  test("a challenge can go into a variable", async ({ site }) => {
    await site.startEvaluator({ auth: { realm_prefix: "sip." } });
    const lines = await site.evaluate(`KSR.auth.pv_proxy_authenticate("sip.a", "x", 4);
      KSR.auth.auth_get_www_authenticate("b", 8, "$var(line)");
      [KSR.pv.get("$avp(digest_challenge)"), KSR.pv.get("$var(line)")]`);
    expect(lines.map(masked)).toEqual([
      'Proxy-Authenticate: Digest realm="a", nonce, qop="auth"\r\n',
      'WWW-Authenticate: Digest realm="b", nonce, qop="auth-int"\r\n',
    ]);
  });
});

describe("credentials", () => {
  test.for([{}, { qop: "auth" }, { algorithm: "SHA-256" }, { algorithm: "SHA-256", qop: "auth" }])(
    "with %o only the right password passes, and a wrong one leaves the nonce unused",
    async (settings, { site }) => {
      const { alice, challenge, answer } = await challenged(site, undefined, settings);
      const refusal = await alice.register(answer("wrong"));
      expect([challenge, refusal, await alice.register(answer())].map(codeOf)).toEqual([-5, -2, 1]);
      expect(refusal.header("WWW-Authenticate")).not.toContain("stale");
    },
  );

  test("auth-int covers the body", async ({ site }) => {
    const { alice, challenge } = await challenged(site, guardedBy(CHECK, { flags: 2 }));
    const nonce = nonceIn(challenge.text);
    const ha2 = hash(`MESSAGE:${URI}:${hash("Grüße")}`);
    const response = hash(`${hash(`alice:${REALM}:secret`)}:${nonce}:00000001:c:auth-int:${ha2}`);
    const value = `Digest username="alice",realm="${REALM}",nonce="${nonce}",uri="${URI}",response="${response}",qop=auth-int,nc=00000001,cnonce="c"`;
    expect(codeOf(await alice.ask("MESSAGE", URI, { "Proxy-Authorization": value }, "other"))).toBe(-2);
    expect(codeOf(await alice.ask("MESSAGE", URI, { "Proxy-Authorization": value }, "Grüße"))).toBe(1);
  });

  test("faulty ones get Kamailio's codes", async ({ site }) => {
    const { alice, answer } = await challenged(site, guardedBy(CHECK, { flags: 1 }));
    const good = answer().Authorization;
    const codeFor = async (Authorization) => codeOf(await alice.register({ Authorization }));
    for (const part of ["username", "nonce", "uri", "response", "nc", "cnonce"]) {
      expect(await codeFor(good.replace(` ${part}=`, " x=")), part).toBe(-1);
    }
    expect(await codeFor(good.replace(/response="\w+"/, 'response="ab"'))).toBe(-1);
    expect(await codeFor(good.replace(nonceIn(good), "abc"))).toBe(-1);
    expect(await codeFor(good.replace(nonceIn(good), `${nonceIn(good).slice(0, -4)}AAAA`))).toBe(-1);
    expect([await codeFor("Digest garbage"), await codeFor('Digest username="alice')]).toEqual([-1, -1]);
    expect(await codeFor(good.replace(REALM, "other"))).toBe(-5);
    expect(codeOf(await alice.register({ "Proxy-Authorization": good }))).toBe(-5);
    expect(await codeFor(["Basic abc", good.replace(REALM, "other"), good])).toBe(1);
  });

  test("the password can be a hash, and the method another", async ({ site }) => {
    const check = `KSR.auth.pv_www_authenticate("${REALM}", "${hash(`alice:${REALM}:secret`)}", 1, "MSRP")`;
    const { alice, challenge, answer } = await challenged(site, guardedBy(check));
    expect(codeOf(await alice.register(answer()))).toBe(-2);
    expect(codeOf(await alice.register(alice.credentials(challenge, "MSRP", URI, "secret")))).toBe(1);
  });

  test("$au names the user who was checked, whatever other credentials claim", async ({ site }) => {
    const { alice, answer } = await challenged(site, guardedBy(CHECK, { shown: 'KSR.pv.get("$au")' }));
    const claim = 'Digest username="boss", realm="other"';
    const reply = await alice.register({
      "Proxy-Authorization": claim,
      Authorization: [claim, answer().Authorization],
    });
    expect([codeOf(reply), shownBy(reply)]).toEqual([1, "alice"]);
  });

  test("an empty password, as from a failed look-up, admits nobody", async ({ site }) => {
    const { alice, answer } = await challenged(site, guardedBy(`KSR.auth.pv_auth_check("${REALM}", "", 0, 0)`));
    expect(codeOf(await alice.register(answer("")))).toBe(-2);
  });

  test("CANCEL and PRACK are not asked for any", async ({ site }) => {
    await site.startEvaluator({ auth: {} });
    for (const method of ["CANCEL", "PRACK"]) {
      expect(await site.evaluate(`KSR.auth.pv_auth_check("${REALM}", "x", 0, 1)`, { method })).toBe(1);
    }
  });

  test.for([
    ["REGISTER", [1, -8, -8, 1]],
    ["PUBLISH", [1, -8, -8, -8]],
    ["INVITE", [1, -8, 1, 1]],
  ])("a %s must be the user's own", async ([method, codes], { site }) => {
    await site.start(guardedBy(`KSR.auth.pv_auth_check("${REALM}", "secret", 0, 1)`));
    const alice = await site.phone("alice");
    const [own, other] = [`<${alice.aor}>`, "<sip:bob@example.test>"];
    const variants = [{}, { headers: { From: `${other};tag=1` } }, { headers: { To: other } }];
    const replies = [];
    for (const variant of [...variants, { uri: "sip:bob@example.test", headers: { To: own } }]) {
      replies.push(await signIn(alice, "secret", { method, ...variant }));
    }
    expect(replies.map(codeOf)).toEqual(codes);
  });

  test("only those that were checked are consumed", async ({ site }) => {
    const bob = await site.phone("bob");
    await site.start(`function ksr_request_route() {
      const before = [KSR.auth.consume_credentials(), KSR.auth.has_credentials("far"), KSR.auth.has_credentials("x")];
      if (${CHECK} < 0) return KSR.auth.auth_challenge("${REALM}", 0);
      KSR.hdr.append("X-Codes: " + [...before, KSR.auth.consume_credentials()] + "\\r\\n");
      KSR.forward();
    }`);
    const alice = await site.phone("alice");
    const own = alice.credentials(await alice.ask("MESSAGE", bob.contact), "MESSAGE", bob.contact, "secret");
    const foreign = 'Digest realm="far", username="a"';
    alice.send("MESSAGE", bob.contact, { "Proxy-Authorization": [foreign, own["Proxy-Authorization"]] });
    const request = await bob.next("MESSAGE");
    expect([request.headers("Proxy-Authorization"), request.header("X-Codes")]).toEqual([[foreign], "-1,1,-1,1"]);
  });

  test("Authentication-Info proves the server and brings the next nonce", async ({ site }) => {
    const { alice, challenge, answer } = await challenged(site, undefined, { add_authinfo_hdr: 1, qop: "auth" });
    const info = (await alice.register(answer())).header("Authentication-Info");
    const proof = hash(
      `${hash(`alice:${REALM}:secret`)}:${nonceIn(challenge.text)}:00000001:abc:auth:${hash(`:${URI}`)}`,
    );
    expect(masked(info)).toBe(`nextnonce, qop=auth, rspauth="${proof}", cnonce="abc", nc=00000001`);
    const next = { status: 401, header: () => `realm="${REALM}", nonce="${nonceIn(info)}"` };
    expect(codeOf(await alice.register(alice.credentials(next, "REGISTER", URI, "secret")))).toBe(1);
  });
});

describe("nonces", () => {
  async function expectStale(phone, credentials, code) {
    const refusal = await phone.register(credentials);
    expect([codeOf(refusal), refusal.header("WWW-Authenticate")]).toEqual([
      code,
      expect.stringContaining("stale=true"),
    ]);
    expect((await phone.register(phone.credentials(refusal, "REGISTER", URI, "secret"))).status).toBe(200);
  }

  test("expire", async ({ site }) => {
    const { alice, answer } = await challenged(site, undefined, { qop: "auth" });
    await site.advance(299_000);
    expect(codeOf(await alice.register(answer()))).toBe(1);
    await site.advance(2000);
    await expectStale(alice, answer("secret", { count: 2 }), -4);
  });

  test("serve one request without qop", async ({ site }) => {
    const { alice, answer } = await challenged(site);
    expect(codeOf(await alice.register(answer()))).toBe(1);
    await expectStale(alice, answer(), -6);
  });

  test("need a rising count with qop", async ({ site }) => {
    const { alice, answer } = await challenged(site, guardedBy(CHECK, { flags: 1 }));
    for (const count of [1, 2, 300]) expect(codeOf(await alice.register(answer("secret", { count })))).toBe(1);
    for (const count of [300, 7]) await expectStale(alice, answer("secret", { count }), -4);
  });

  test("cannot be replayed under another name when a hash is checked", async ({ site }) => {
    const check = `KSR.auth.pv_auth_check("${REALM}", "${hash(`alice:${REALM}:secret`)}", 1, 0)`;
    const { alice, answer } = await challenged(site, guardedBy(check));
    expect(codeOf(await alice.register(answer()))).toBe(1);
    await expectStale(alice, { Authorization: answer().Authorization.replace("alice", "alice@x") }, -6);
  });

  test("let a retransmission pass, from its source and for as long as one can come", async ({ site }) => {
    const { alice, answer } = await challenged(site, guardedBy(CHECK, { flags: 1 }));
    const Via = `SIP/2.0/UDP ${alice.hostPort};rport;branch=z9hG4bK1`;
    const request = alice.send("REGISTER", URI, { Via, ...answer() });
    const repeatedBy = async (phone) => codeOf(await phone.final(phone.sendRaw(request.bytes)));
    expect(codeOf(await alice.final(request))).toBe(1);
    expect(codeOf(await alice.register(answer("secret", { count: 2 })))).toBe(1);
    await site.advance(31_000);
    expect([await repeatedBy(alice), await repeatedBy(await site.phone("eve"))]).toEqual([1, -4]);
    await site.advance(2000);
    expect(await repeatedBy(alice)).toBe(-4);
  });

  test("pass a second check in the same run", async ({ site }) => {
    const { alice, answer } = await challenged(site, guardedBy(CHECK, { shown: CHECK }));
    const reply = await alice.register(answer());
    expect([codeOf(reply), shownBy(reply)]).toEqual([1, 1]);
  });

  test("stay used when the table is too small to remember them", async ({ site }) => {
    const { alice, answer } = await challenged(site, undefined, { nc_array_order: 2 });
    expect(codeOf(await alice.register(answer()))).toBe(1);
    for (let round = 0; round < 6; round++) await expectStale(alice, answer(), -6);
  });

  test("can be replayed with the guard off", async ({ site }) => {
    const { alice, answer } = await challenged(site, undefined, { nonce_count: 0, one_time_nonce: 0 });
    expect([await alice.register(answer()), await alice.register(answer())].map(codeOf)).toEqual([1, 1]);
  });

  test.for([{}, { secret: "fixed" }])("from before a restart with %o are stale", async (auth, { site }) => {
    const { alice, answer } = await challenged(site, undefined, auth);
    await site.stop();
    await site.advance(1000);
    await site.start(guardedBy(CHECK), { auth });
    await expectStale(alice, answer(), -4);
  });

  test("can be tied to the call and the source", async ({ site }) => {
    const { alice, answer } = await challenged(site, undefined, { auth_checks_register: 2 + 8 });
    const elsewhere = await site.phone("alice", { host: "127.0.0.2" });
    const reply = await alice.register({ ...answer(), "Call-ID": "other" });
    const moved = alice.credentials(reply, "REGISTER", URI, "secret");
    expect([reply, await elsewhere.register({ ...moved, "Call-ID": "other" })].map(codeOf)).toEqual([-4, -4]);
    expect(codeOf(await alice.register(answer()))).toBe(1);
  });
});
