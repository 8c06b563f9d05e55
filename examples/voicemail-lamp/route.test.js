import { cpSync } from "node:fs";
import { expect } from "vitest";
import { registerWith } from "../../test/support/calls.js";
import { KEMIST, test as base } from "../../test/support/process.js";
import { eventually } from "../../test/support/scripts.js";

const PASSWORD = "secret";
const VOICEMAIL_SERVER = "127.0.0.2";
const EVENT = { Event: "message-summary" };
const SUMMARY = { ...EVENT, "Content-Type": "application/simple-message-summary" };
const ONE_MESSAGE = "Messages-Waiting: yes\r\nVoice-Message: 1/0\r\n";

/** The example's server, and Bob's phone, which is registered and watches his mailbox. */
const test = base.extend({
  bob: async ({ site, shell }, use) => {
    cpSync(import.meta.dirname, site.directory, { recursive: true, filter: (path) => !/\.(db|sock)/.test(path) });
    await shell.kemist("user", "add", "bob", PASSWORD).succeeds();
    const env = { ...process.env, VOICEMAIL_SERVER, LISTEN: `${site.host}:${site.port}` };
    await shell.start(process.execPath, [KEMIST, "run", "kemist.yaml"], { env }).listens();
    const bob = await site.phone("bob");
    expect((await registerWith(bob, PASSWORD)).status).toBe(200);
    expect((await subscribe(bob, bob.aor)).status).toBeOneOf([200, 202]);
    await bob.answer("NOTIFY");
    await use(bob);
  },
});

async function subscribe(phone, uri) {
  const challenge = await phone.ask("SUBSCRIBE", uri, EVENT);
  return phone.ask("SUBSCRIBE", uri, { ...EVENT, ...phone.credentials(challenge, "SUBSCRIBE", uri, PASSWORD) });
}

test("the command lights Bob's lamp, and nobody else may see or set it", async ({ site, shell, bob }) => {
  await shell.kemist("mwi", "notify", "bob", "example.test", "3", "5").succeeds();
  expect((await bob.answer("NOTIFY")).body).toBe(
    "Messages-Waiting: yes\r\nMessage-Account: sip:*97@example.test\r\nVoice-Message: 3/5 (0/0)\r\n",
  );

  const stranger = await site.phone("stranger");
  expect((await subscribe(bob, "sip:alice@example.test")).status).toBe(403);
  expect((await stranger.ask("SUBSCRIBE", bob.aor, EVENT)).status).toBe(407);
  for (const method of ["PUBLISH", "NOTIFY"]) {
    expect((await stranger.ask(method, bob.aor, SUMMARY, ONE_MESSAGE)).status).toBe(403);
  }
  expect([...(await bob.collect()), ...(await stranger.collect())]).toEqual([]);
});

test("the voicemail server publishes, or sends a NOTIFY made from active_watchers", async ({ site, bob }) => {
  const voicemail = await site.phone("voicemail", { host: VOICEMAIL_SERVER });
  expect((await voicemail.ask("PUBLISH", bob.aor, SUMMARY, ONE_MESSAGE)).status).toBe(200);
  const last = await bob.answer("NOTIFY");
  expect(last.body).toBe(ONE_MESSAGE);

  const read = () => site.sql("select * from active_watchers where to_user = 'bob' and event = 'message-summary'")[0];
  await eventually(() => expect(read().local_cseq).toBeGreaterThanOrEqual(parseInt(last.header("CSeq"))));
  const { to_tag, from_tag, callid, local_cseq } = read();
  const dialog = { From: `<${bob.aor}>;tag=${to_tag}`, To: `<${bob.aor}>;tag=${from_tag}`, "Call-ID": callid };
  const headers = { ...SUMMARY, ...dialog, CSeq: `${local_cseq + 1} NOTIFY`, "Subscription-State": "active" };
  const sent = voicemail.send("NOTIFY", bob.aor, headers, "Messages-Waiting: no\r\n");
  const relayed = await bob.answer("NOTIFY");
  for (const name of Object.keys(dialog)) expect(relayed.header(name)).toBe(last.header(name));
  expect(relayed.body).toBe("Messages-Waiting: no\r\n");
  expect((await voicemail.final(sent)).status).toBe(200);
});
