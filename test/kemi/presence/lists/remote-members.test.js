import { expect } from "vitest";
import { test as base } from "../../../support/site.js";
import { entries, FRIENDS, nextNotification, pidf, startListServer, storeFriends, SUBSCRIBE } from "./support.js";

const ZOE = "sip:zoe@far.test";

/** Alice has subscribed to a list with Bob, who is local, and Zoe, whose server is `far`. */
const test = base.extend({
  start: ({ site }, use) =>
    use(async (settings) => {
      const [alice, far] = [await site.phone("alice"), await site.phone("far")];
      await startListServer(site, { outbound_proxy: far.contact, ...settings });
      storeFriends(site, entries("bob", ZOE));
      const accepted = await alice.ask("SUBSCRIBE", FRIENDS, SUBSCRIBE);
      expect((await nextNotification(alice)).members.zoe).toBeNull();
      return { alice, far, accepted };
    }),
});

async function notify(far, subscribe, state, body = "", headers = {}) {
  const dialog = {
    From: `<${ZOE}>;tag=r-far-${far.port}`,
    To: subscribe.header("From"),
    "Call-ID": subscribe.header("Call-ID"),
  };
  const fields = { ...dialog, Event: "presence", "Subscription-State": state, "Content-Type": "application/pidf+xml" };
  return (await far.ask("NOTIFY", subscribe.address("Contact"), { ...fields, ...headers }, body)).status;
}

test("a remote member is subscribed to, refreshed, and left with the list", async ({ site, start }) => {
  const { alice, far, accepted } = await start();
  const route = { "Record-Route": `<${far.contact};lr>` };
  const subscribe = await far.answer("SUBSCRIBE", 200, { Expires: 100, ...route });
  expect([subscribe.uri, subscribe.address("From"), subscribe.header("Expires")]).toEqual([ZOE, alice.aor, "600"]);
  expect(await notify(far, subscribe, "active;expires=100", pidf("zoe", "open"), route)).toBe(200);
  await site.advance(5000);
  expect(await nextNotification(alice)).toEqual({ version: 1, isFull: false, members: { zoe: "open" } });

  await site.advance(63_100);
  const refresh = await far.answer("SUBSCRIBE", 200, { Expires: 100 });
  expect([refresh.uri, refresh.header("CSeq"), refresh.header("Route")]).toEqual([
    far.contact,
    "2 SUBSCRIBE",
    `<${far.contact};lr>`,
  ]);
  await notify(far, subscribe, "active;expires=100", pidf("zoe", "open"));
  await site.advance(5000);
  expect(await alice.collect("NOTIFY")).toEqual([]);

  alice.within(accepted, "SUBSCRIBE", { ...SUBSCRIBE, Expires: 0 });
  expect((await far.answer("SUBSCRIBE")).header("Expires")).toBe("0");
  expect(await notify(far, subscribe, "terminated;reason=timeout")).toBe(200);
  expect(await notify(far, subscribe, "active")).toBe(481);
});

test("a NOTIFY may overtake the 200, and a pending one's body is not passed on", async ({ site, start }) => {
  const { alice, far } = await start({ waitn_time: 0 });
  const subscribe = await far.next("SUBSCRIBE");
  expect(await notify(far, subscribe, "pending", pidf("zoe", "open"))).toBe(200);
  far.reply(subscribe, 202);
  await site.advance(1);
  expect((await nextNotification(alice)).members).toEqual({ zoe: "pending" });
});

test("a NOTIFY that is malformed, late or of another dialog is refused", async ({ start }) => {
  const { far } = await start();
  const subscribe = await far.answer("SUBSCRIBE");
  expect(await notify(far, subscribe, null)).toBe(400);
  expect(await notify(far, subscribe, "active", "", { CSeq: "50 NOTIFY" })).toBe(200);
  expect(await notify(far, subscribe, "active", "", { CSeq: "49 NOTIFY" })).toBe(500);
  expect(await notify(far, subscribe, "active", "", { From: `<${ZOE}>;tag=fork` })).toBe(481);
  expect(await notify(far, subscribe, "active", "", { Event: "dialog" })).toBe(481);
});

test("423 is followed, and a rejection is shown and not tried again", async ({ site, start }) => {
  const { alice, far } = await start();
  await far.answer("SUBSCRIBE", 423, { "Min-Expires": 1800 });
  expect((await far.answer("SUBSCRIBE", 403)).header("Expires")).toBe("1800");
  await site.advance(5000);
  expect((await nextNotification(alice)).members).toEqual({ zoe: "terminated;rejected" });
  await site.advance(120_000);
  expect(await far.collect()).toEqual([]);
});

test("a deactivated subscription begins again in a new dialog", async ({ site, start }) => {
  const { alice, far } = await start();
  const subscribe = await far.answer("SUBSCRIBE");
  await notify(far, subscribe, "terminated;reason=deactivated");
  await site.advance(5000);
  await alice.answer("NOTIFY");
  await site.advance(55_100);
  const again = await far.answer("SUBSCRIBE");
  expect(again.header("To")).toBe(`<${ZOE}>`);
  expect(again.header("Call-ID")).not.toBe(subscribe.header("Call-ID"));
});

test("disable_remote_presence sends nothing", async ({ start }) => {
  const { far } = await start({ disable_remote_presence: 1 });
  expect(await far.collect()).toEqual([]);
});

test("pua_update_contact moves the target of the next SUBSCRIBE", async ({ start }) => {
  const { alice, far, accepted } = await start();
  const subscribe = await far.answer("SUBSCRIBE");
  await notify(far, subscribe, "active");
  const move = { "X-Move": 1, Contact: `<sip:moved@${far.hostPort}>` };
  expect(await notify(far, subscribe, "active", "", { ...move, "Call-ID": "unknown" })).toBe(404);
  expect(await notify(far, subscribe, "active", "", move)).toBe(200);
  alice.within(accepted, "SUBSCRIBE", { ...SUBSCRIBE, Expires: 0 });
  expect((await far.answer("SUBSCRIBE")).uri).toBe(`sip:moved@${far.hostPort}`);
});
