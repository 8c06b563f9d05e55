import { expect } from "vitest";
import { test } from "../../support/site.js";
import { logged, probe, startRegistrar } from "./registrar-site.js";

const TWO = { Contact: "<sip:low@h>;q=0.1, <sip:high@h>;q=0.9" };

test.for([
  [{}, ["sip:high@h", "sip:low@h", "sip:late@h"]],
  [{ registrar: { append_branches: 0 } }, ["sip:high@h"]],
  [{ core: { max_branches: 2 } }, ["sip:high@h", "sip:low@h"]],
  [{ registrar: { default_q: 500 } }, ["sip:high@h", "sip:late@h", "sip:low@h"]],
  [{ usrloc: { desc_time_order: 1 } }, ["sip:late@h", "sip:low@h", "sip:high@h"]],
])("with %j a look-up aims at %j", async ([modules, targets], { site }) => {
  const bob = await startRegistrar(site, modules);
  await bob.register(TWO);
  await bob.register({ Contact: "<sip:late@h>" });
  expect(await probe(bob)).toEqual(targets);
});

test("of two bindings, the one on a closed connection fails alone", async ({ site }) => {
  const live = await startRegistrar(site);
  const [gone, alice] = [await site.phone("bob", { transport: "tcp" }), await site.phone("alice")];
  await gone.register();
  await live.register();
  gone.socket.end();
  await gone.closed;
  const invite = alice.invite(live.aor);
  expect((await live.answer("INVITE")).uri).toBe(live.contact);
  expect((await alice.final(invite)).status).toBe(200);
});

test("a phone behind NAT is reached at its received address, with its branch flags", async ({ site }) => {
  const bob = await startRegistrar(site, {
    save: '[KSR.pv.sets("$avp(r)", "sip:" + get("$si") + ":" + get("$sp")), KSR.setbflag(6), R.save("location")]',
    probe: '[R.lookup("location"), get("$du"), get("$bf"), get("$fs")]',
    registrar: { received_avp: "$avp(r)" },
  });
  const reply = await bob.register({ Contact: '<sip:bob@127.0.0.9>;received="sip:127.0.0.8"' });
  expect(reply.header("Contact")).toBe(`<sip:bob@127.0.0.9>;expires=600;received="sip:${bob.hostPort}"`);
  expect(await probe(bob)).toEqual([1, `sip:${bob.hostPort}`, 64, `udp:127.0.0.1:${site.port}`]);
  (await site.phone("alice")).invite(bob.aor);
  expect((await bob.answer("INVITE")).uri).toBe("sip:bob@127.0.0.9");
});

test("method filtering skips contacts outside a dialog", async ({ site }) => {
  const bob = await startRegistrar(site, { registrar: { method_filtering: 1 } });
  await bob.register({ Contact: '<sip:voice@h>, <sip:text@h>;methods="MESSAGE"', Allow: "INVITE, BYE" });
  expect(await probe(bob, bob.aor, {}, "MESSAGE")).toEqual(["sip:text@h"]);
  expect(await probe(bob)).toBe(-2);
  expect(await probe(bob, bob.aor, { To: `<${bob.aor}>;tag=1` })).toHaveLength(2);
});

test("lookup_filter_mode keeps contacts with a branch flag and a live connection", async ({ site }) => {
  const bob = await startRegistrar(site, {
    save: '[KSR.setbflag(Number(KSR.hdr.get("X-Flag"))), R.save("location")]',
    probe: '(KSR.pv.seti("$xavp(reg=>rlf_bflags)", 8), aimed())',
    registrar: { xavp_cfg: "reg", lookup_filter_mode: 3 },
  });
  const mobile = await site.phone("bob", { transport: "tcp" });
  await bob.register({ "X-Flag": 2 });
  await mobile.register({ "X-Flag": 3 });
  expect(await probe(bob)).toEqual([mobile.contact]);
  mobile.close();
  await expect.poll(() => probe(bob)).toBe(-1);
});

test.for([0, 1])("use_expired_contacts %i decides about a contact that awaits the timer", async (uses, { site }) => {
  const bob = await startRegistrar(site, {
    registrar: { use_expired_contacts: uses },
    usrloc: { timer_interval: 900 },
  });
  await bob.register();
  await site.advance(600_000);
  expect(await probe(bob)).toEqual(uses ? [bob.contact] : -1);
});

test("lookup_to_dset leaves the Request-URI, and lookup_uri takes another address", async ({ site }) => {
  const bob = await startRegistrar(site, {
    probe: `[R.lookup_to_dset("location", "sip:bob@x"), get("$ru"), branches(),
      R.lookup_uri("location", "bob"), R.lookup_uri("location", "sip:no@x"), R.lookup_uri("location", "sip:bob@x"), get("$ru")]`,
  });
  await bob.register(TWO);
  expect(await probe(bob, "sip:z@y")).toEqual([1, "sip:z@y", ["sip:high@h", "sip:low@h"], -3, -1, 1, "sip:high@h"]);
});

test("lookup_branches resolves each branch, and leaves the unknown", async ({ site }) => {
  const bob = await startRegistrar(site, {
    probe: `(KSR.corex.append_branch_uri("sip:bob@x"), KSR.corex.append_branch_uri("sip:no@x"),
      [R.lookup_branches("location"), get("$ru"), ...branches()])`,
  });
  expect(await probe(bob, "sip:z@y")).toEqual([-1, "sip:z@y", "sip:bob@x", "sip:no@x"]);
  await bob.register(TWO);
  expect(await probe(bob, "sip:z@y")).toEqual([1, "sip:z@y", "sip:high@h", "sip:no@x", "sip:low@h"]);
});

test("registered compares what xavp_cfg and reg_callid_avp hold", async ({ site }) => {
  const more = `function ask() {
    KSR.pv.sets("$xavp(reg=>match_callid)", "c1"); KSR.pv.sets("$xavp(reg[0]=>match_contact)", "sip:other@h");
    const quiet = [R.registered_action("location", "sip:bob@x", 0, 2), get("$xavp(rcd=>contact)")];
    const codes = [1, 2, 4, 5].map((match) => R.registered_flags("location", "sip:bob@x", match));
    KSR.pv.sets("$avp(id)", "c2");
    return [quiet, codes, get("$xavp(rcd=>contact)"), R.registered("location"), R.registered_uri("location", "bob")];
  }`;
  const registrar = { xavp_cfg: "reg", xavp_rcd: "rcd", reg_callid_avp: "$avp(id)" };
  const bob = await startRegistrar(site, { probe: "ask()", more, registrar });
  await bob.register({ "Call-ID": "c1" });
  expect(await probe(bob)).toEqual([[1, null], [1, 1, -1, -1], bob.contact, -1, -1]);
});

test("$ulc shows fetched contacts with Kamailio's values and types", async ({ site }) => {
  const now = site.clock.now() / 1000;
  const expected = {
    aor: "bob",
    domain: "location",
    count: 2,
    addr: "sip:b@h",
    path: "",
    received: "",
    expires: now + 600,
    callid: "c1",
    q: -1,
    cseq: 1,
    flags: 0,
    cflags: 0,
    user_agent: "n/a",
    socket: `udp:127.0.0.1:${site.port}`,
    modified: now,
    methods: 524549,
    regid: 0,
    instance: null,
    conid: null,
    server_id: 0,
  };
  const bob = await startRegistrar(site, {
    probe: `[R.reg_fetch_contacts("location", "sip:bob@x", "p"),
      ${JSON.stringify(Object.keys(expected))}.map((name) => get("$(ulc(p=>" + name + ")[1])")),
      get("$(ulc(p=>addr)[2])"), R.reg_free_contacts("p"), get("$ulc(p=>count)"), R.reg_fetch_contacts("location", "sip:no@x", "p")]`,
  });
  await bob.register({ Contact: "<sip:a@h>;q=1, <sip:b@h>", "Call-ID": "c1", Allow: "INVITE, ACK, MESSAGE, FOO" });
  expect(await probe(bob)).toEqual([1, Object.values(expected), null, 1, null, -1]);
});

test.for([0, 3])("unregister removes one contact or all, in mode %i", async (db_mode, { site }) => {
  const bob = await startRegistrar(site, {
    usrloc: { db_mode },
    probe: `(R.reg_fetch_contacts("location", "sip:bob@x", "p"), [
      R.unregister("location", "bob"), R.unregister_ruid("location", "sip:bob@x", "none"),
      R.unregister_ruid("location", "${db_mode ? "" : "sip:bob@x"}", get("$ulc(p=>ruid)")), aimed(),
      R.unregister("location", "sip:bob@x"), R.registered_uri("location", "sip:bob@x")])`,
  });
  await bob.register(TWO);
  expect(await probe(bob)).toEqual([-1, -3, 1, ["sip:low@h"], 1, -1]);
});

test("lookup_xavp lists the contacts", async ({ site }) => {
  const bob = await startRegistrar(site, {
    probe: `[R.lookup_xavp("location", "sip:bob@x", "r", "c"),
      ...["r=>aor", "r=>count", "c=>uri", "c[1]=>uri", "c=>dsturi"].map((name) => get("$xavp(" + name + ")"))]`,
  });
  await bob.register(TWO);
  expect(await probe(bob)).toEqual([1, "bob", 2, "sip:high@h", "sip:low@h", null]);
});

test("reg_from_user compares the source with the contacts", async ({ site }) => {
  const bob = await startRegistrar(site, {
    probe: '[0, 1, 2].map((mode) => R.reg_from_user("location", "sip:bob@x", mode))',
  });
  await bob.register();
  expect(await probe(bob)).toEqual([1, 1, 1]);
  expect(await probe(await site.phone("eve"))).toEqual([1, -1, 1]);
  expect(await probe(await site.phone("eve", { transport: "tcp" }))).toEqual([1, -1, -1]);
  expect(await probe(await site.phone("eve", { host: "127.0.0.2" }))).toEqual([-1, -1, -1]);
});

test("one registrar names its socket in a header, and another stores that", async ({ site }) => {
  const peer = await site.phone("peer");
  const save = `[KSR.setflag(4), R.save("location", 2), R.reg_fetch_contacts("location", "sip:bob@x", "p"), get("$ulc(p=>socket)"),
    R.add_sock_hdr("Next-Socket"), KSR.setdsturi("${peer.contact}"), KSR.tm.t_relay()][3]`;
  const bob = await startRegistrar(site, { save, registrar: { sock_flag: 4, sock_hdr_name: "Local-Socket" } });
  const reply = bob.register({ "Local-Socket": "udp:127.0.0.7:5080" });
  expect((await peer.answer("REGISTER")).header("Next-Socket")).toBe(`udp:127.0.0.1:${site.port}`);
  await reply;
  expect(logged(site, "saved")).toEqual(["udp:127.0.0.7:5080"]);
});

test("sock_mode stores the advertised address, which still finds its listener", async ({ site }) => {
  const bob = await startRegistrar(site, {
    probe:
      '[R.reg_fetch_contacts("location", "sip:bob@x", "p"), get("$ulc(p=>socket)"), R.lookup("location"), get("$fs")]',
    core: { listen: `udp:127.0.0.1:${site.port} advertise 127.0.0.7:5080` },
    registrar: { sock_mode: 1 },
  });
  await bob.register();
  expect(await probe(bob)).toEqual([1, "udp:127.0.0.7:5080", 1, `udp:127.0.0.1:${site.port}`]);
});
