import * as fc from "fast-check";
import { describe, expect } from "vitest";
import { proxy } from "../../support/scripts.js";
import { call, heard, notes, relaying, test } from "./stage.js";

test("the first 2xx cancels the other branches, and one that crosses goes up too", async ({
  start,
  alice,
  bob,
  carol,
}) => {
  await start();
  const [, toBob, toCarol] = await call(alice, bob, carol);
  expect(toBob.header("Via")).not.toBe(toCarol.header("Via"));
  carol.reply(toCarol, 180);
  await alice.next(180);
  bob.reply(toBob, 200);
  expect((await carol.answer("CANCEL")).header("Reason")).toContain("SIP;cause=200");
  carol.reply(toCarol, 183);
  carol.reply(toCarol, 200);
  expect([await heard(alice), await heard(bob)]).toEqual([[200, 200], []]);
});

test("a forked MESSAGE gets one 2xx, and no branch is cancelled", async ({ start, alice, bob, carol }) => {
  await start();
  alice.send("MESSAGE", bob.contact, { "X-Fork": carol.contact });
  const toCarol = await carol.answer("MESSAGE", 100);
  await bob.answer("MESSAGE", 202);
  await alice.next(202);
  carol.reply(toCarol, 200);
  expect([await heard(alice), await heard(carol)]).toEqual([[], []]);
});

test("the best failure goes upstream, in whichever order they come", async ({ start, alice, bob, carol }) => {
  await start();
  const cases = [
    [486, 302, 302],
    [500, 486, 486],
    [302, 603, 603],
    [404, 484, 484],
    [404, 407, 407],
    [503, 503, 500],
  ];
  for (const [first, second, best] of cases.flatMap(([a, b, c]) => [
    [a, b, c],
    [b, a, c],
  ])) {
    const [invite, toBob, toCarol] = await call(alice, bob, carol);
    bob.reply(toBob, first);
    await bob.next("ACK");
    carol.reply(toCarol, second);
    expect((await alice.final(invite)).status, `${first} and ${second}`).toBe(best);
  }
});

for (const [isDisabled, expected] of [
  [0, ["CANCEL"]],
  [1, []],
]) {
  test(`a 6xx waits for the other branches, with disable_6xx_block ${isDisabled}`, async ({
    start,
    alice,
    bob,
    carol,
  }) => {
    await start(relaying(), { tm: { disable_6xx_block: isDisabled } });
    const [, toBob, toCarol] = await call(alice, bob, carol);
    carol.reply(toCarol, 100);
    bob.reply(toBob, 603);
    expect([await heard(carol), await heard(alice)]).toEqual([expected, []]);
    carol.reply(toCarol, 487);
    expect(await heard(alice)).toEqual([603]);
  });
}

test("the challenges of all branches go up in one reply", async ({ start, alice, bob, carol }) => {
  await start();
  const [invite, toBob, toCarol] = await call(alice, bob, carol);
  bob.reply(toBob, 401, { "WWW-Authenticate": 'Digest realm="b"' });
  carol.reply(toCarol, 407, { "Proxy-Authenticate": ['Digest realm="c"', 'Digest realm="d"'] });
  const reply = await alice.final(invite);
  expect([reply.status, reply.headers("WWW-Authenticate"), reply.headers("Proxy-Authenticate")]).toEqual([
    401,
    ['Digest realm="b"'],
    ['Digest realm="c"', 'Digest realm="d"'],
  ]);
});

test("a reply that has lost the caller's Via still ends the call", async ({ start, alice, bob }) => {
  await start();
  const [invite, copy] = await call(alice, bob);
  bob.reply(copy, 486, { Via: copy.header("Via") });
  const reply = await alice.final(invite);
  expect([reply.status, reply.header("Via")]).toEqual([486, invite.header("Via")]);
});

test("a binding on a closed connection fails alone", async ({ site, start, alice, bob }) => {
  await start(proxy());
  const gone = await site.phone("bob", { transport: "tcp" });
  await gone.register();
  await bob.register();
  gone.close();
  await gone.closed;
  const invite = alice.invite(bob.aor);
  const copy = await bob.answer("INVITE", 180);
  expect(await heard(alice)).toEqual([100, 180]);
  bob.reply(copy, 486);
  expect((await alice.final(invite)).status).toBe(486);
});

test("max_branches ends a failure route that keeps trying", async ({ site, start, alice, bob }) => {
  const again = `function again() { KSR.tm.t_on_failure(again); KSR.seturi(get("$ou")); note(KSR.tm.t_relay()); }`;
  await start(relaying("KSR.tm.t_on_failure(again);", again), { core: { max_branches: 3 } });
  const invite = alice.invite(bob.contact);
  for (const status of [404, 480, 486]) await bob.answer("INVITE", status);
  expect([(await alice.final(invite)).status, notes(site)]).toEqual([486, ["1", "1", "-12"]]);
});

describe("serial forking", () => {
  const HUNT = `function hunt() { if (KSR.tm.t_next_contacts() > 0) { KSR.tm.t_on_failure(hunt); KSR.tm.t_relay(); } }`;
  const LOAD = "KSR.tm.t_load_contacts(); KSR.tm.t_next_contacts();";

  test("rings the contacts by falling q, and equals together", async ({ site, start, alice }) => {
    await start(proxy(`${LOAD} KSR.tm.t_on_failure(hunt);`, HUNT));
    const [low, high, equal] = await Promise.all([1, 2, 3].map(() => site.phone("bob")));
    for (const [phone, q] of [
      [low, 0.1],
      [high, 0.9],
      [equal, 0.9],
    ])
      await phone.register({ Contact: `<${phone.contact}>;q=${q}` });
    const invite = alice.invite(low.aor);
    await high.answer("INVITE", 404);
    expect(await heard(low)).toEqual([]);
    await equal.answer("INVITE", 404);
    await low.answer("INVITE", 486);
    expect((await alice.final(invite)).status).toBe(486);
  });

  test("tries a device's other flow when one fails", async ({ site, start, alice }) => {
    const next = "KSR.tm.t_on_branch_failure(() => { if (KSR.tm.t_next_contact_flow() > 0) KSR.tm.t_relay(); });";
    await start(proxy(LOAD + next), { registrar: { outbound_mode: 1 } });
    const flows = [await site.phone("bob"), await site.phone("bob")];
    for (const [index, flow] of flows.entries()) {
      const Contact = `<${flow.contact}>;+sip.instance="<urn:uuid:1>";reg-id=${index + 1}`;
      await flow.register({ Contact, Supported: "outbound, path" });
    }
    const invite = alice.invite(flows[0].aor);
    expect(await heard(flows[0])).toEqual([]);
    await flows[1].answer("INVITE", 430);
    await flows[0].answer("INVITE", 200);
    expect((await alice.final(invite)).status).toBe(200);
  });

  for (const [mode, choice, status] of [
    [0, "", 404],
    [1, "", 486],
    [2, "", 486],
    [3, "", 486],
    [0, "all", 486],
    [1, "none", 404],
    [3, "none", 404],
  ]) {
    test(`with failure_reply_mode ${mode} and t_drop_replies("${choice}"), 404 then 486 gives ${status}`, async ({
      start,
      alice,
      bob,
      carol,
    }) => {
      const drop = choice && `KSR.tm.t_drop_replies("${choice}");`;
      const divert = `KSR.tm.t_on_failure(() => { ${drop} KSR.seturi("${carol.contact}"); KSR.tm.t_relay(); });`;
      await start(relaying(divert), { tm: { failure_reply_mode: mode } });
      alice.invite(bob.contact);
      await bob.answer("INVITE", 404);
      await carol.answer("INVITE", 486);
      expect([await heard(alice), await heard(carol)]).toEqual([[100, status], ["ACK"]]);
    });
  }

  test("with failure_exec_mode, goes past several targets that cannot be reached", async ({ start, alice, bob }) => {
    const list = `const targets = ["sip:b@nowhere.test", "sip:c@nowhere.test", "${bob.contact}"];
      function next() { KSR.seturi(targets.shift()); KSR.tm.t_on_failure(next); KSR.tm.t_relay(); }`;
    await start(relaying("KSR.tm.t_on_failure(next);", list), { tm: { failure_exec_mode: 1 } });
    alice.invite("sip:a@nowhere.test");
    await bob.answer("INVITE", 200);
    expect(await heard(alice)).toEqual([100, 200]);
  });
});

test("whatever callers and callees do, each call is answered, no 2xx is lost, and nothing is left", async ({
  site,
  start,
  alice,
  bob,
  carol,
}) => {
  const routes = `KSR.tm.t_on_reply(() => {}); KSR.tm.t_on_branch_failure(() => {});
    KSR.tm.t_on_failure(() => { if (KSR.tm.t_check_status("486") > 0) { KSR.seturi(get("$ou")); KSR.tm.t_relay(); } });`;
  // A failure that has outlived its transaction would be forwarded statelessly, as a second one.
  const strays = `function ksr_reply_route() { if (get("$rs") >= 300 && KSR.tm.t_check_trans() < 0) KSR.x.drop(); }`;
  await start(relaying(routes, strays));
  const step = fc.oneof(
    {
      weight: 3,
      arbitrary: fc.record({
        callee: fc.nat(1),
        status: fc.constantFrom(100, 180, 183, 200, 302, 401, 486, 487, 503, 603),
      }),
    },
    fc.constantFrom({ cancels: true }, { repeats: true }),
    fc.record({ pause: fc.constantFrom(600, 6000, 31_000, 125_000) }),
  );
  for (const steps of await fc.sample(fc.array(step, { minLength: 2, maxLength: 8 }), 50)) {
    const [invite, ...copies] = await call(alice, bob, carol);
    let hasAccepted = false;
    let age = 0;
    for (const { callee, status, cancels, repeats, pause = 0 } of steps) {
      const phone = [bob, carol][callee];
      if (status) phone.reply(phone.inbox.findLast((it) => it.method === "INVITE") ?? copies[callee], status);
      if (cancels) alice.cancel(invite);
      // A caller gives up retransmitting after 64*T1.
      if (repeats && age < 30_000) alice.sendRaw(invite.bytes);
      hasAccepted ||= status === 200;
      age += pause;
      await alice.collect("none", 1);
      await site.clock.advance(pause);
    }
    await site.advance(400_000);
    const finals = (await alice.collect(undefined, 1)).filter((it) => it.method === "INVITE" && it.status >= 200);
    const failures = new Set(finals.filter((it) => it.status >= 300).map((it) => it.text));
    const story = JSON.stringify(steps);
    expect(finals.length, story).toBeGreaterThan(0);
    expect(failures.size, story).toBeLessThanOrEqual(1);
    expect(
      finals.some((it) => it.status === 200),
      story,
    ).toBe(hasAccepted);
    expect([site.statistic("inuse_transactions"), site.engine.sip.timers.size], story).toEqual([0, 0]);
    bob.inbox = [];
    carol.inbox = [];
  }
});
