import Sqlite from "better-sqlite3";
import { expect } from "vitest";
import { test } from "../../support/site.js";
import { codeOf, guardedBy, hash, REALM, shownBy, signIn } from "./checks.js";

const PLAIN = { calculate_ha1: 1, password_column: "password" };
const check = (flags = 0) => `KSR.auth_db.auth_check("${REALM}", "subscriber", ${flags})`;
const ATTRIBUTES = { load_credentials: "rpid; $avp(s:limit)=calls;" };
const SHOWN = { shown: '[KSR.pv.get("$avp(rpid)"), KSR.pv.get("$avp(limit)")]' };

async function withSubscribers(site, script, auth_db, more) {
  site.sql(`create table subscriber (username, domain, password, ha1, ha1b, rpid, calls);
    insert into subscriber values
      ('alice', '${REALM}', 'a', '${hash(`alice:${REALM}:a`)}', '${hash(`alice@${REALM}:${REALM}:a`)}', 'r', 7),
      ('carol', 'other.test', 'c', '', '', null, null), ('unset', '${REALM}', '', '', '', null, null)`);
  await site.start(script, { auth_db, ...more });
  return site.phone("alice");
}

test.for([PLAIN, {}])("with %o a subscriber is known by name and password", async (settings, { site }) => {
  const alice = await withSubscribers(site, guardedBy(check()), settings);
  const cases = [
    ["alice", "a", 1],
    [`alice@${REALM}`, "a", 1],
    ["alice", "wrong", -2],
    ["Alice", "a", -3],
    ["' or ''='", "a", -3],
    ["unset", "", -2],
  ];
  for (const [user, password, code] of cases) expect(codeOf(await signIn(alice, password, { user })), user).toBe(code);
});

test("a hash that was never set admits nobody", async ({ site }) => {
  const alice = await withSubscribers(site, guardedBy(check()), {});
  const nonce = /nonce="([^"]+)"/.exec((await alice.register()).text)[1];
  const response = hash(`:${nonce}:${hash("REGISTER:x")}`);
  const Authorization = `Digest username="unset", realm="${REALM}", nonce="${nonce}", uri="x", response="${response}"`;
  expect(codeOf(await alice.register({ Authorization }))).toBe(-2);
});

test("with use_domain a user of one domain cannot speak for another", async ({ site }) => {
  const alice = await withSubscribers(site, guardedBy(check(1)), { ...PLAIN, use_domain: 1 });
  const [here, there] = [await site.phone("carol"), await site.phone("carol", { domain: "other.test" })];
  const replies = [
    await signIn(here, "c"),
    await signIn(here, "c", { user: "carol@other.test" }),
    await signIn(there, "c", { user: "carol@other.test" }),
    await signIn(alice, "a", { method: "REGISTER", headers: { To: "<sip:alice@other.test>" } }),
  ];
  expect(replies.map(codeOf)).toEqual([-3, -8, 1, -8]);
});

test("flag 2 lets calls be anonymous, but not subscriptions", async ({ site }) => {
  const alice = await withSubscribers(site, guardedBy(check(3)), PLAIN);
  const headers = { From: "<sip:anonymous@anonymous.invalid>;tag=1" };
  expect(codeOf(await signIn(alice, "a", { method: "INVITE", headers }))).toBe(1);
  expect(codeOf(await signIn(alice, "a", { method: "SUBSCRIBE", headers }))).toBe(-8);
});

test("www_authorize and proxy_authenticate each read their own header", async ({ site }) => {
  const [www, proxy] = ["www_authorize", "proxy_authenticate"].map(
    (name) => `KSR.auth_db.${name}("${REALM}", "subscriber")`,
  );
  const alice = await withSubscribers(site, guardedBy(www, { shown: proxy }), PLAIN);
  const replies = [await signIn(alice, "a", { method: "REGISTER" }), await signIn(alice, "a")];
  expect(replies.flatMap((reply) => [codeOf(reply), shownBy(reply)])).toEqual([1, -5, -5, 1]);
});

test("of two requests that race with one nonce, one passes", async ({ site }) => {
  const alice = await withSubscribers(site, guardedBy(check()), PLAIN);
  const credentials = alice.credentials(await alice.register(), "REGISTER", `sip:${REALM}`, "a");
  const replies = await Promise.all([alice.register(credentials), alice.register(credentials)]);
  expect(replies.map(codeOf).sort()).toEqual([-6, 1]);
});

test.for([
  [0, [null, null]],
  [1, ["r", 7]],
])(
  "columns go into AVPs, and with force_generate_avps %i after a wrong password %j",
  async ([force, loaded], { site }) => {
    const alice = await withSubscribers(site, guardedBy(check(), SHOWN), { ...ATTRIBUTES, force_generate_avps: force });
    expect(shownBy(await signIn(alice, "a"))).toEqual(["r", 7]);
    expect(shownBy(await signIn(alice, "wrong"))).toEqual(loaded);
  },
);

test("is_subscriber finds a URI's user", async ({ site }) => {
  const lookUp = 'KSR.auth_db.is_subscriber(KSR.hdr.get("X-Uri"), "subscriber", Number(KSR.hdr.get("X-Flags")))';
  const alice = await withSubscribers(site, guardedBy(lookUp, SHOWN), ATTRIBUTES);
  for (const [uri, flags, ...expected] of [
    ["sip:alice@elsewhere", 0, 1, "r", 7],
    ["sip:alice@elsewhere", 1, -2, null, null],
    ["sip:alice@example.test", 3, 1, null, null],
    ["sip:carol@other.test", 1, 1, null, null],
    ["bad", 0, -1, null, null],
  ]) {
    const reply = await alice.ask("OPTIONS", undefined, { "X-Uri": uri, "X-Flags": flags });
    expect([codeOf(reply), ...shownBy(reply)], uri).toEqual(expected);
  }
});

const HAS_SUBSCRIBERS = { shown: 'KSR.auth_db.has_subscribers("subscriber")' };

test("a missing table is created with the configured columns, and a new row counts at once", async ({ site }) => {
  await site.start(guardedBy(check(), HAS_SUBSCRIBERS), { auth_db: { ...PLAIN, ...ATTRIBUTES, user_column: "login" } });
  const alice = await site.phone("alice");
  const before = await signIn(alice, "a");
  site.sql("insert into subscriber (login, password, rpid) values ('alice', 'a', 'r')");
  const after = await signIn(alice, "a");
  expect([before, after].flatMap((reply) => [codeOf(reply), shownBy(reply)])).toEqual([-3, -1, 1, 1]);
});

test("a locked database is an error, never a pass and never an empty table", async ({ site }) => {
  const alice = await withSubscribers(site, guardedBy(check(), HAS_SUBSCRIBERS), PLAIN, { core: { wait_limit: 300 } });
  const rival = new Sqlite(site.databasePath).exec("begin exclusive");
  const reply = await signIn(alice, "a");
  rival.close();
  expect([codeOf(reply), shownBy(reply)]).toEqual([-1, -2]);
  expect(site.log.join()).toContain("locked");
  expect(codeOf(await signIn(alice, "a"))).toBe(1);
});

test.for([
  [1, -1],
  [0, 1],
])("with version_table %i a table of another version gives %i", async ([version_table, code], { site }) => {
  site.sql("create table version (table_name, table_version); insert into version values ('subscriber', 6)");
  const alice = await withSubscribers(site, guardedBy(check()), { version_table });
  expect(codeOf(await signIn(alice, "a"))).toBe(code);
});

test("a malformed load_credentials stops the start", async ({ site }) => {
  const start = site.start(guardedBy(check()), { auth_db: { load_credentials: "$var(x)=rpid" } });
  await expect(start).rejects.toThrow('auth_db.load_credentials must name an AVP as $avp(name), not "$var(x)"');
});
