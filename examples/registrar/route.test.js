import { createHash } from "node:crypto";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { loadSettings } from "../../kemi/config/load.ts";
import { test as base } from "../../test/support/site.js";

const PASSWORD = "secret";

/** The example's server with two users, of whom Bob is registered. */
const test = base.extend({
  phones: async ({ site }, use) => {
    for (const file of ["kemist.yaml", "route.js"]) cpSync(join(import.meta.dirname, file), join(site.directory, file));
    const ha1 = (user) => createHash("md5").update(`${user}:kemist:${PASSWORD}`).digest("hex");
    site.sql(`create table subscriber (username, ha1);
      insert into subscriber values ('alice', '${ha1("alice")}'), ('bob', '${ha1("bob")}')`);
    vi.stubEnv("LISTEN", `${site.host}:${site.port}`);
    await site.startWith(await loadSettings(join(site.directory, "kemist.yaml")));
    vi.unstubAllEnvs();
    const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
    expect((await register(bob, PASSWORD)).status).toBe(200);
    await use({ alice, bob });
  },
});

async function register(phone, password, options) {
  return phone.register(phone.credentials(await phone.register(), "REGISTER", "sip:example.test", password, options));
}

async function call(phone, uri) {
  return phone.invite(uri, phone.credentials(await phone.ask("INVITE", uri), "INVITE", uri, PASSWORD));
}

test("Alice calls Bob and hangs up", async ({ phones: { alice, bob } }) => {
  const invite = await call(alice, bob.aor);
  expect((await bob.answer("INVITE")).header("Proxy-Authorization")).toBeUndefined();
  const answer = await alice.final(invite);
  alice.within(answer, "ACK");
  await bob.next("ACK");
  const bye = alice.within(answer, "BYE");
  await bob.answer("BYE");
  expect((await alice.final(bye)).status).toBe(200);
});

test("Alice gives up while Bob's phone rings", async ({ phones: { alice, bob } }) => {
  const invite = await call(alice, bob.aor);
  const ringing = await bob.answer("INVITE", 180);
  alice.cancel(invite);
  await bob.answer("CANCEL");
  bob.reply(ringing, 487);
  expect((await alice.final(invite)).status).toBe(487);
});

test("neither a wrong password nor another user's registers Alice", async ({ phones: { alice } }) => {
  expect((await register(alice, "wrong")).status).toBe(401);
  expect((await register(alice, PASSWORD, { user: "bob" })).status).toBe(401);
});

test("it is no open relay", async ({ site, phones: { alice } }) => {
  const [stranger, victim] = [await site.phone("stranger"), await site.phone("victim")];
  const forged = { To: `<${victim.aor}>;tag=1`, Route: `<sip:${site.host}:${site.port};lr>` };
  stranger.send("ACK", victim.contact, forged);
  expect((await stranger.ask("INVITE", victim.contact)).status).toBe(407);
  expect((await stranger.ask("INVITE", victim.contact, forged)).status).toBe(481);
  expect((await stranger.ask("PRACK", "sip:bob@example.test")).status).toBe(481);
  expect((await alice.final(await call(alice, victim.contact))).status).toBe(404);
  expect(await victim.collect()).toEqual([]);
});

test("a registration that expires is logged", async ({ site, phones: { bob } }) => {
  await site.advance(700_000);
  await expect.poll(() => site.log.join("\n")).toContain(`bob is no longer reachable at ${bob.contact}`);
});
