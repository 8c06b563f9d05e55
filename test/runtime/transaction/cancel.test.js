import { expect } from "vitest";
import { eventually } from "../../support/scripts.js";
import { call, heard, relaying, schedule, test } from "./stage.js";

test("a CANCEL is answered at once, and goes on only after the callee's first reply", async ({ start, alice, bob }) => {
  await start();
  const [invite, copy] = await call(alice, bob);
  expect((await alice.final(alice.cancel(invite, { Reason: "Q.850;cause=16" }))).status).toBe(200);
  expect(await heard(bob)).toEqual([]);
  bob.reply(copy, 180);
  const cancel = await bob.answer("CANCEL");
  expect([cancel.uri, cancel.headers("Via"), cancel.header("To"), cancel.header("Reason")]).toEqual([
    copy.uri,
    [copy.header("Via")],
    copy.header("To"),
    "Q.850;cause=16",
  ]);
  bob.reply(copy, 487);
  expect([await heard(alice), await heard(bob)]).toEqual([[180, 487], ["ACK"]]);
});

test("a cancelled branch that never sends its 487 is ended for it", async ({ site, start, alice, bob }) => {
  await start();
  const [invite, copy] = await call(alice, bob);
  bob.reply(copy, 183);
  await alice.next(183);
  await alice.final(alice.cancel(invite));
  await bob.answer("CANCEL");
  await site.advance(30_000);
  expect(await heard(alice)).toEqual([487]);
});

for (const transport of ["udp", "tcp"]) {
  test(`the same CANCEL twice on ${transport} cancels once`, async ({ site, start, bob }) => {
    await start();
    const alice = await site.phone("alice", { transport });
    const [invite, copy] = await call(alice, bob);
    bob.reply(copy, 180);
    await alice.next(180);
    const cancel = alice.cancel(invite);
    await site.advance(10);
    alice.sendRaw(cancel.bytes);
    expect([await heard(alice), await heard(bob)]).toEqual([[200, 200], ["CANCEL"]]);
  });
}

test("a CANCEL is retransmitted until it is answered", async ({ site, start, alice, bob }) => {
  await start();
  const [invite, copy] = await call(alice, bob);
  bob.reply(copy, 180);
  alice.cancel(invite);
  const cancel = await bob.next("CANCEL");
  expect(await schedule(site, bob, "CANCEL", 4)).toEqual([0.5, 1.5, 3.5]);
  bob.reply(cancel, 200);
  expect(await schedule(site, bob, "CANCEL", 5)).toEqual([]);
});

test("a 2xx that crosses the CANCEL reaches the caller", async ({ start, alice, bob }) => {
  await start();
  const [invite, copy] = await call(alice, bob);
  await alice.final(alice.cancel(invite));
  bob.reply(copy, 200);
  expect([(await alice.final(invite)).status, await heard(bob)]).toEqual([200, []]);
});

test("a CANCEL after the final reply is answered and changes nothing", async ({ start, alice, bob }) => {
  await start();
  const [invite, copy] = await call(alice, bob);
  bob.reply(copy, 486);
  await alice.next(486);
  alice.cancel(invite);
  expect([await heard(alice), await heard(bob)]).toEqual([[200], ["ACK"]]);
});

for (const [method, toCaller, toCallee] of [
  [0, [200, 487], []],
  [1, [200], []],
  [2, [200], ["CANCEL"]],
]) {
  test(`cancel_b_method ${method} decides what a silent branch gets`, async ({ start, alice, bob }) => {
    await start(relaying(), { tm: { cancel_b_method: method } });
    const [invite] = await call(alice, bob);
    alice.cancel(invite);
    expect([await heard(alice), await heard(bob)]).toEqual([toCaller, toCallee]);
  });
}

test("a CANCEL during the look-up keeps the INVITE from leaving", async ({ start, dns, alice, bob }) => {
  await start();
  dns.records["A slow.test"] = ["127.0.0.1"];
  const release = dns.hold();
  const invite = alice.invite(`sip:bob@slow.test:${bob.port}`);
  await eventually(() => expect(dns.questions).toHaveLength(1));
  await alice.final(alice.cancel(invite));
  release();
  expect([(await alice.final(invite)).status, await heard(bob)]).toEqual([487, []]);
});

test("a failure route cannot divert a cancelled call", async ({ start, alice, bob, carol }) => {
  await start(relaying(`KSR.tm.t_on_failure(() => { KSR.seturi("${carol.contact}"); KSR.tm.t_relay(); });`));
  const [invite, copy] = await call(alice, bob);
  await alice.final(alice.cancel(invite));
  bob.reply(copy, 487);
  expect([await heard(alice), await heard(carol)]).toEqual([[487], []]);
});

for (const [mode, expected] of [
  [0, ["CANCEL", "CANCEL"]],
  [1, ["CANCEL"]],
  [2, []],
]) {
  test(`unmatched_cancel ${mode} decides how a CANCEL without an INVITE goes on`, async ({
    site,
    start,
    alice,
    bob,
  }) => {
    await start("function ksr_request_route() { KSR.tm.t_relay(); }", { tm: { unmatched_cancel: mode } });
    alice.send("CANCEL", bob.contact);
    await site.advance(500);
    expect(await heard(bob)).toEqual(expected);
  });
}
