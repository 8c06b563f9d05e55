import { describe, expect } from "vitest";
import { test } from "../../support/site.js";
import { DEVICE, logged, probe, startRegistrar } from "./registrar-site.js";

const contacts = (reply) => reply.values("Contact");

test("a phone registers, refreshes, asks and leaves", async ({ site }) => {
  const bob = await startRegistrar(site);
  expect(contacts(await bob.register())).toEqual([`<${bob.contact}>;expires=600`]);
  await site.advance(100_000);
  expect(contacts(await bob.register({ Contact: null }))).toEqual([`<${bob.contact}>;expires=500`]);
  expect(contacts(await bob.register({ Expires: null }))).toEqual([`<${bob.contact}>;expires=3600`]);
  expect(contacts(await bob.register({ Expires: 0 }))).toEqual([]);
  expect(logged(site, "saved")).toEqual([1, 4, 2, 3]);
  expect(site.statistic("accepted_regs")).toBe(4);
  expect(await probe(bob)).toBe(-1);
});

test("contacts are listed by q, and those without one last", async ({ site }) => {
  const bob = await startRegistrar(site);
  await bob.register({
    Contact: '<sip:a@h>;q=0.5, "B" <sip:b@h;x=1>;q=1;y=2, sip:c@h;q=0.12345, <sip:d@h>, <sip:e@h>;q=0.50',
  });
  expect(contacts(await bob.register({ Contact: "<sip:f@h>;q=0" })).map((value) => value.split(";expires")[0])).toEqual(
    ["<sip:b@h;x=1>;q=1", "<sip:e@h>;q=0.5", "<sip:a@h>;q=0.5", "<sip:c@h>;q=0.123", "<sip:f@h>;q=0", "<sip:d@h>"],
  );
});

test("a star removes all contacts, unless it is older than one of them", async ({ site }) => {
  const bob = await startRegistrar(site);
  await bob.register({ Contact: "<sip:a@h>, <sip:b@h>", CSeq: "10 REGISTER" });
  expect((await bob.register({ Contact: "*", Expires: 0, CSeq: "9 REGISTER" })).status).toBe(400);
  expect(contacts(await bob.register({ Contact: "*", Expires: 0, CSeq: "11 REGISTER" }))).toEqual([]);
  expect(logged(site, "saved")).toEqual([1, -1, 3]);
});

describe("expiry", () => {
  test("a contact's own expires wins, with or without an Expires header", async ({ site }) => {
    const bob = await startRegistrar(site);
    for (const Expires of [null, 600]) {
      expect(contacts(await bob.register({ Contact: "<sip:a@h>;expires=120", Expires }))).toEqual([
        "<sip:a@h>;expires=120",
      ]);
    }
  });

  test.for([
    [{}, 10, 60],
    [{}, "soon", 3600],
    [{}, 99999999999, 3600],
    [{ max_expires: 900 }, 5000, 900],
    [{ max_expires: 900 }, null, 900],
    [{ default_expires: 200 }, null, 200],
    [{ min_expires: 0 }, 1, 1],
  ])("with %o, a wish for %s gets %i", async ([registrar, Expires, granted], { site }) => {
    const bob = await startRegistrar(site, { registrar });
    expect(contacts(await bob.register({ Expires }))).toEqual([`<${bob.contact}>;expires=${granted}`]);
  });

  test("too short a time can get 423", async ({ site }) => {
    const bob = await startRegistrar(site, { registrar: { min_expires_mode: 1 } });
    const reply = await bob.register({ Expires: 5 });
    expect([reply.status, reply.header("Min-Expires")]).toEqual([423, "60"]);
    expect((await bob.register({ Expires: 0 })).status).toBe(200);
  });

  test("a range spreads the times, except under flag 8", async ({ site }) => {
    const save = 'R.save("location", Number(KSR.hdr.get("X-Flags")))';
    const bob = await startRegistrar(site, { save, registrar: { expires_range: 30 } });
    const Contact = Array.from({ length: 30 }, (_, index) => `<sip:${index}@h>`).join();
    const times = async (flags) =>
      contacts(await bob.register({ Contact, Expires: 1000, "X-Flags": flags })).map((value) =>
        Number(value.split("=")[1]),
      );
    const spread = await times(0);
    expect(spread.every((seconds) => seconds >= 700 && seconds <= 1000)).toBe(true);
    expect(new Set(spread).size).toBeGreaterThan(1);
    expect(new Set(await times(8))).toEqual(new Set([1000]));
  });
});

test("a repeated CSeq is a retransmission for a while, and a lower one is refused", async ({ site }) => {
  const bob = await startRegistrar(site);
  await bob.register({ CSeq: "50 REGISTER", Expires: 100 });
  expect(contacts(await bob.register({ CSeq: "50 REGISTER", Expires: 0 }))).toEqual([`<${bob.contact}>;expires=100`]);
  expect((await bob.register({ CSeq: "49 REGISTER" })).header("P-Registrar-Error")).toBe("Invalid CSeq number");
  await site.advance(21_000);
  expect((await bob.register({ CSeq: "50 REGISTER" })).status).toBe(400);
  expect((await bob.register({ CSeq: "1 REGISTER", "Call-ID": "rebooted" })).status).toBe(200);
  expect(logged(site, "saved")).toEqual([1, 1, -1, -1, 2]);
});

test("a faulty REGISTER changes no binding", async ({ site }) => {
  const bob = await startRegistrar(site);
  await bob.register();
  const faults = [
    [400, { Contact: `<sip:a@h>;${DEVICE};reg-id=0` }],
    [400, { Contact: `<sip:a@h>;${DEVICE};reg-id=x` }],
    [400, { Contact: `<sip:a@h>;q=2, <${bob.contact}>;expires=0` }],
    [400, { Contact: "<sip:a@h" }],
    [400, { Contact: "<nonsense>" }],
    [400, { Contact: "" }],
    [400, { Contact: `<sip:${"a".repeat(600)}@h>` }],
    [400, { Contact: "*" }],
    [400, { Contact: "*, <sip:a@h>", Expires: 0 }],
    [400, { "Call-ID": "c".repeat(300) }],
    [420, { Require: "outbound" }],
    [500, { To: `<sip:${"a".repeat(300)}@h>` }],
    [503, { Contact: Array(1001).fill("sip:h").join() }],
  ];
  for (const [status, headers] of faults)
    expect([(await bob.register(headers)).status, headers]).toEqual([status, headers]);
  expect(await probe(bob)).toEqual([bob.contact]);
  expect(site.statistic("rejected_regs")).toBe(faults.length);
});

test("with max_contacts 1 a second device gets 503, and the first can refresh or move", async ({ site }) => {
  const desk = await startRegistrar(site, { registrar: { max_contacts: 1, retry_after: 30 } });
  const mobile = await site.phone("bob");
  await desk.register();
  const reply = await mobile.register();
  expect([reply.status, reply.header("Retry-After")]).toEqual([503, "30"]);
  expect(await probe(desk)).toEqual([desk.contact]);
  await desk.register();
  await desk.register({ Contact: `<${desk.contact}>;expires=0, <sip:moved@h>` });
  expect(await probe(desk)).toEqual(["sip:moved@h"]);
  expect(logged(site, "saved")).toEqual([1, -2, 2, 3]);
});

describe("flags", () => {
  test("4 keeps the newest contact alone", async ({ site }) => {
    const bob = await startRegistrar(site, { save: 'R.save("location", 4)', registrar: { max_contacts: 1 } });
    await bob.register();
    expect(contacts(await bob.register({ Contact: "<sip:new@h>" }))).toEqual(["<sip:new@h>;expires=600"]);
  });

  test("2 holds the reply for reg_send_reply", async ({ site }) => {
    const save = '[R.save("location", 2), KSR.hdr.append_to_reply("X-Later: 1\\r\\n"), R.reg_send_reply()]';
    const bob = await startRegistrar(site, { save });
    const reply = await bob.register();
    expect([reply.header("X-Later"), contacts(reply)]).toEqual(["1", [`<${bob.contact}>;expires=600`]]);
    expect((await bob.register({ Contact: "*" })).status).toBe(400);
  });

  test("16 lends the headers to the script's reply", async ({ site }) => {
    const bob = await startRegistrar(site, { save: '[R.save("location", 18), KSR.sl.sl_send_reply(200, "Mine")]' });
    const reply = await bob.register();
    expect([reply.reason, contacts(reply)]).toEqual(["Mine", [`<${bob.contact}>;expires=600`]]);
  });
});

test("save_uri registers another address", async ({ site }) => {
  const bob = await startRegistrar(site, { save: 'R.save_uri("location", 0, KSR.hdr.get("X-For"))' });
  await bob.register({ "X-For": "sip:carol@example.test" });
  expect([await probe(bob), await probe(bob, "sip:carol@example.test")]).toEqual([-1, [bob.contact]]);
  expect((await bob.register({ "X-For": "carol" })).status).toBe(400);
});

test("a proxy saves the contacts of another registrar's 200", async ({ site }) => {
  const [bob, upstream] = [await site.phone("bob"), await site.phone("registrar")];
  const save = `[KSR.setdsturi("${upstream.contact}"), KSR.tm.t_on_reply("learn"), KSR.tm.t_relay()]`;
  await startRegistrar(site, { save, more: 'function learn() { R.save("location", 2); }' });
  const reply = bob.register();
  await upstream.answer("REGISTER", 200, { Contact: `<${bob.contact}>;expires=300` });
  await reply;
  expect(await probe(bob)).toEqual([bob.contact]);
});

test("xavp_cfg and set_q_override overrule the request, and xavp_rcd tells the result", async ({ site }) => {
  const more = `function save() {
    KSR.pv.seti("$xavp(reg=>expires)", 300); KSR.pv.seti("$xavp(reg[0]=>q)", 250); KSR.pv.seti("$xavp(reg[0]=>max_contacts)", 1);
    if (KSR.hdr.get("X-Q")) R.set_q_override(KSR.hdr.get("X-Q"));
    return [R.save("location"), ...["ruid", "contact", "expires"].map((name) => get("$xavp(rcd=>" + name + ")"))];
  }`;
  const registrar = { xavp_cfg: "reg", xavp_rcd: "rcd", xavp_rcd_mask: 1 };
  const bob = await startRegistrar(site, { save: "save()", more, registrar });
  expect(contacts(await bob.register())).toEqual([`<${bob.contact}>;q=0.25;expires=300`]);
  expect(contacts(await bob.register({ "X-Q": "0.7" }))).toEqual([`<${bob.contact}>;q=0.7;expires=300`]);
  expect((await bob.register({ Contact: "<sip:a@h>" })).status).toBe(503);
  expect(contacts(await bob.register({ Expires: 0 }))).toEqual([]);
  expect(logged(site, "saved")[0]).toEqual([1, null, bob.contact, 300]);
});

test.for([
  [0, [1, 2, 2, 1]],
  [1, [1, 1, 2, 1]],
  [2, [1, 2, 1, 1]],
  [3, [1, 1, 2, 2]],
])("matching_mode %i tells updates from new contacts", async ([matching_mode, codes], { site }) => {
  const bob = await startRegistrar(site, { usrloc: { matching_mode }, registrar: { use_path: 1, path_mode: 0 } });
  await bob.register({ Path: "<sip:one;lr>" });
  await bob.register({ Path: "<sip:one;lr>", "Call-ID": "other" });
  await bob.register({ Path: "<sip:two;lr>" });
  await bob.register({ Path: "<sip:one;lr>", Contact: "<sip:moved@h>" });
  expect(logged(site, "saved")).toEqual(codes);
});

test.for([
  [{}, "sip:B%6Fb@elsewhere.test", true],
  [{ registrar: { case_sensitive: 1 } }, "sip:Bob@example.test", false],
  [{ usrloc: { use_domain: 1 } }, "sip:bob@elsewhere.test", false],
  [{ usrloc: { use_domain: 1 }, registrar: { realm_prefix: "sip." } }, "sip:bob@SIP.Example.test:5070;x=1", true],
])("with %j, %s is bob: %s", async ([modules, uri, isBob], { site }) => {
  const bob = await startRegistrar(site, modules);
  await bob.register();
  expect(await probe(bob, uri)).toEqual(isBob ? [bob.contact] : -1);
});
