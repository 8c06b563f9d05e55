import { createHash } from "node:crypto";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { loadSettings } from "../../kemi/config/load.ts";
import {
  entries,
  FRIENDS,
  readNotification,
  pidf,
  services,
  SUBSCRIBE,
} from "../../test/kemi/presence/lists/support.js";
import { test as base } from "../../test/support/site.js";

const PASSWORD = "secret";
const PUBLISH = { Event: "presence", "Content-Type": "application/pidf+xml" };

const test = base.extend({
  phones: async ({ site }, use) => {
    cpSync(import.meta.dirname, site.directory, { recursive: true, filter: (path) => !path.includes("kemist.db") });
    site.sql("create table subscriber (username, ha1)");
    const phones = {};
    for (const user of ["alice", "bob"]) {
      site.sql(
        `insert into subscriber values ('${user}', '${createHash("md5").update(`${user}:kemist:${PASSWORD}`).digest("hex")}')`,
      );
      phones[user] = await site.phone(user);
    }
    vi.stubEnv("LISTEN", `${site.host}:${site.port}`);
    await site.startWith(await loadSettings(join(site.directory, "kemist.yaml")));
    vi.unstubAllEnvs();
    await use(phones);
  },
});

async function signed(phone, method, uri, headers, body) {
  const challenge = await phone.ask(method, uri, headers, body);
  return phone.ask(method, uri, { ...headers, ...phone.credentials(challenge, method, uri, PASSWORD) }, body);
}

async function xcap(phone, method, path, body, password = PASSWORD) {
  const send = (headers) =>
    fetch(`http://${phone.server.host}:${phone.server.port}${path}`, {
      method,
      body,
      headers: { "Content-Type": "application/xml", ...headers },
    });
  const { status, headers } = await send();
  return (await send(phone.credentials({ status, header: (name) => headers.get(name) }, method, path, password)))
    .status;
}

const documentOf = (phone, application) => `/xcap-root/${application}/users/${phone.aor}/index`;
const friends = (...names) => services(`<service uri="${FRIENDS}"><list>${entries(...names)}</list></service>`);
const rules = (
  watcher,
  handling,
) => `<ruleset xmlns="urn:ietf:params:xml:ns:common-policy" xmlns:pr="urn:ietf:params:xml:ns:pres-rules">
  <rule id="r"><conditions><identity><one id="${watcher.aor}"/></identity></conditions>
  <actions><pr:sub-handling>${handling}</pr:sub-handling></actions>
  <transformations><pr:provide-services><pr:all-services/></pr:provide-services></transformations></rule></ruleset>`;

test("Alice's list shows Bob only while he allows it, and follows her edits", async ({
  site,
  phones: { alice, bob },
}) => {
  let cseq = 0;
  /** Moves the clock until the next NOTIFY is there. That may also bring retransmissions of earlier ones. */
  async function nextMembers() {
    const isNext = (message) => message.header("CSeq") === `${cseq + 1} NOTIFY`;
    await vi.waitUntil(() => site.advance(500).then(() => alice.inbox.some(isNext)), { timeout: 8000, interval: 10 });
    const notify = await alice.answer(isNext);
    cseq++;
    return readNotification(notify).members;
  }

  async function membersAfterRule(handling) {
    await xcap(bob, "PUT", documentOf(bob, "pres-rules"), rules(alice, handling));
    return nextMembers();
  }

  expect((await signed(bob, "PUBLISH", bob.aor, PUBLISH, pidf("bob", "open"))).status).toBe(200);
  await xcap(alice, "PUT", documentOf(alice, "rls-services"), friends("bob"));
  await signed(alice, "SUBSCRIBE", FRIENDS, SUBSCRIBE);
  expect(await nextMembers()).toEqual({ bob: "pending" });
  expect(await membersAfterRule("allow")).toEqual({ bob: "open" });
  await xcap(alice, "PUT", documentOf(alice, "rls-services"), friends("bob", "carol"));
  expect(await nextMembers()).toEqual({ bob: "open", carol: "pending" });
  expect(await membersAfterRule("block")).toEqual({ bob: "terminated;rejected" });
});

test("a single user can be watched too", async ({ phones: { alice, bob } }) => {
  await signed(alice, "SUBSCRIBE", bob.aor, SUBSCRIBE);
  expect((await alice.answer("NOTIFY")).header("Subscription-State")).toMatch(/^pending/);
});

test("Alice can neither read nor change Bob's documents", async ({ phones: { alice, bob } }) => {
  const path = documentOf(bob, "pres-rules");
  await xcap(bob, "PUT", path, rules(alice, "block"));
  expect(await xcap(alice, "GET", path)).toBe(403);
  expect(await xcap(alice, "PUT", path, rules(alice, "allow"))).toBe(403);
  expect(await xcap(alice, "DELETE", path)).toBe(403);
  expect(await xcap(alice, "PUT", "/xcap-root/rls-services/global/index", friends("bob"))).toBe(403);
  expect(await xcap(bob, "GET", path, undefined, "wrong")).toBe(401);
  expect(await xcap(bob, "GET", path)).toBe(200);
  expect(await xcap(alice, "GET", "/xcap-root/xcap-caps/global/index")).toBe(200);
});

test("Alice can neither publish for Bob nor watch in his name", async ({ phones: { alice, bob } }) => {
  const asBob = { From: `<${bob.aor}>;tag=1` };
  expect((await signed(alice, "PUBLISH", bob.aor, PUBLISH, pidf("bob", "open"))).status).toBe(407);
  expect(
    (await signed(alice, "PUBLISH", bob.aor, { ...PUBLISH, To: `<${alice.aor}>` }, pidf("bob", "open"))).status,
  ).toBe(407);
  expect((await signed(alice, "PUBLISH", "sip:alice@other.test", PUBLISH, pidf("alice", "open"))).status).toBe(403);
  expect((await signed(alice, "SUBSCRIBE", FRIENDS, { ...SUBSCRIBE, ...asBob })).status).toBe(407);
});
