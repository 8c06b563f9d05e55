import { describe, expect } from "vitest";
import { call, heard, notes, relaying, schedule, test } from "./stage.js";

const BACKING_OFF = [0.5, 1.5, 3.5, 7.5, 11.5, 15.5, 19.5, 23.5, 27.5];
const answeringWith = (status) =>
  relaying(`if (!KSR.is_ACK()) { note("ran"); KSR.tm.t_send_reply(${status}, "Here"); return; }`);

describe("the INVITE client", () => {
  test("retransmits until fr_timer, and the caller gets 408", async ({ site, start, alice, bob }) => {
    await start();
    await call(alice, bob);
    expect(await schedule(site, bob, "INVITE", 29.5)).toEqual(BACKING_OFF);
    expect(await heard(alice)).toEqual([]);
    await site.advance(500);
    expect([await heard(alice), await heard(bob)]).toEqual([[408], []]);
  });

  test("follows t_set_retr and t_set_fr", async ({ site, start, alice, bob }) => {
    await start(relaying("KSR.tm.t_set_retr(1000, 2000); KSR.tm.t_set_fr(0, 6000);"));
    await call(alice, bob);
    expect(await schedule(site, bob, "INVITE", 6)).toEqual([1, 3, 5]);
    await alice.next(408);
  });

  test("does not retransmit on TCP", async ({ site, start, alice }) => {
    await start();
    const bob = await site.phone("bob", { transport: "tcp", listens: true });
    await call(alice, bob);
    await site.advance(30_000);
    expect([await heard(alice), await heard(bob)]).toEqual([[408], []]);
  });

  test("stops at a 100, which stays here, and cancels at fr_inv_timer", async ({ site, start, alice, bob }) => {
    await start();
    const [, copy] = await call(alice, bob);
    bob.reply(copy, 100);
    await site.advance(119_900);
    expect([await heard(alice), await heard(bob)]).toEqual([[], []]);
    await site.advance(100);
    await bob.answer("CANCEL");
    bob.reply(copy, 487);
    expect([await heard(alice), await heard(bob)]).toEqual([[408], ["ACK"]]);
  });

  test("rings on after each 180, but not past max_inv_lifetime", async ({ site, start, alice, bob }) => {
    await start();
    const [, copy] = await call(alice, bob);
    for (const pause of [100_000, 79_900]) {
      bob.reply(copy, 180);
      await site.advance(pause);
    }
    expect(await heard(alice)).toEqual([180, 180]);
    await site.advance(100);
    expect([await heard(alice), await heard(bob)]).toEqual([[408], ["CANCEL"]]);
  });

  test("acknowledges a failure each time, and passes it on once", async ({ site, start, alice, bob }) => {
    await start(relaying('KSR.hdr.append("Route: <sip:edge.test;lr>\\r\\n");'));
    const [invite, copy] = await call(alice, bob);
    const busy = bob.reply(copy, 486);
    alice.acknowledge(invite, await alice.next(486));
    const ack = await bob.next("ACK");
    expect([ack.uri, ack.headers("Via"), ack.header("To"), ack.header("Route"), ack.header("CSeq")]).toEqual([
      copy.uri,
      [copy.header("Via")],
      busy.header("To"),
      "<sip:edge.test;lr>",
      "1 ACK",
    ]);
    await site.advance(31_000);
    bob.reply(copy, 486);
    expect([await heard(alice), await heard(bob)]).toEqual([[], ["ACK"]]);
  });

  test("passes on each repeat of a 2xx, however late, and its ACK", async ({ site, start, alice, bob }) => {
    await start();
    const [invite, copy] = await call(alice, bob);
    let answer;
    for (const pause of [500, 6000, 40_000, 0]) {
      bob.reply(copy, 200);
      answer = await alice.next(200);
      expect(answer.headers("Via")).toEqual(invite.headers("Via"));
      await site.advance(pause);
    }
    alice.within(answer, "ACK");
    expect([await heard(alice), await heard(bob)]).toEqual([[], ["ACK"]]);
  });

  test("passes on a 2xx that follows its time-out", async ({ site, start, alice, bob }) => {
    await start();
    const [invite, copy] = await call(alice, bob);
    await site.advance(30_000);
    alice.acknowledge(invite, await alice.next(408));
    bob.reply(copy, 200);
    expect(await heard(alice)).toEqual([200]);
  });

  test("passes on a 2xx that follows the failure of a forking next hop", async ({ start, alice, bob }) => {
    await start();
    const [, copy] = await call(alice, bob);
    bob.reply(copy, 408);
    bob.reply(copy, 200);
    expect(await heard(alice)).toEqual([408, 200]);
  });

  test("cancels a callee that starts to ring after the time-out", async ({ site, start, alice, bob }) => {
    await start();
    const [, copy] = await call(alice, bob);
    await site.advance(30_000);
    bob.reply(copy, 180);
    await bob.next("CANCEL");
    expect(await heard(alice)).toEqual([408]);
  });
});

describe("the non-INVITE client", () => {
  test("retransmits until fr_timer; a reply after that stays here", async ({ site, start, alice, bob }) => {
    await start();
    alice.send("MESSAGE", bob.contact);
    const copy = await bob.next("MESSAGE");
    expect(await schedule(site, bob, "MESSAGE", 30)).toEqual(BACKING_OFF);
    bob.reply(copy, 200);
    expect(await heard(alice)).toEqual([408]);
  });

  test("retransmits at T2 after a 100, and absorbs a repeated reply", async ({ site, start, alice, bob }) => {
    await start();
    alice.send("MESSAGE", bob.contact);
    const copy = await bob.answer("MESSAGE", 100);
    expect(await schedule(site, bob, "MESSAGE", 9)).toEqual([0.5, 4.5, 8.5]);
    bob.reply(copy, 200);
    bob.reply(copy, 200);
    await site.advance(10_000);
    expect([await heard(alice), await heard(bob)]).toEqual([[200], []]);
  });

  test("takes no reply with its branch and another method", async ({ start, alice, bob }) => {
    await start(relaying("", "function ksr_reply_route() { if (KSR.tm.t_check_trans() < 0) KSR.x.drop(); }"));
    alice.send("MESSAGE", bob.contact);
    bob.reply(await bob.answer("MESSAGE", 404, { CSeq: "1 INFO" }), 202);
    expect(await heard(alice)).toEqual([202]);
  });
});

describe("the INVITE server", () => {
  for (const status of [486, 200]) {
    test(`repeats its own ${status} for 64*T1`, async ({ site, start, alice }) => {
      await start(answeringWith(status));
      await alice.final(alice.invite("sip:bob@example.test"));
      expect(await schedule(site, alice, status, 36)).toEqual([...BACKING_OFF, 31.5]);
    });
  }

  test("stops repeating a failure at the ACK, which ends here", async ({ site, start, alice, bob }) => {
    await start(answeringWith(486));
    const invite = alice.invite(bob.contact);
    const busy = await alice.next(486);
    alice.acknowledge(invite, busy);
    alice.acknowledge(invite, busy);
    alice.sendRaw(invite.bytes);
    await site.advance(4000);
    expect([await heard(alice), await heard(bob), notes(site)]).toEqual([[], [], ["ran"]]);
  });

  test("does not repeat a failure on TCP", async ({ site, start }) => {
    await start(answeringWith(486));
    const alice = await site.phone("alice", { transport: "tcp" });
    alice.invite("sip:bob@example.test");
    await alice.next(486);
    await site.advance(32_000);
    expect(await heard(alice)).toEqual([]);
  });

  test("takes the ACK for its own 2xx, and not that for a callee's", async ({ site, start, alice, bob }) => {
    await start(relaying('KSR.tm.t_on_reply(() => KSR.tm.t_reply(200, "Mine"));'));
    const [, copy] = await call(alice, bob);
    bob.reply(copy, 180);
    const own = await alice.next(200);
    await bob.answer("CANCEL");
    bob.reply(copy, 200);
    const callees = await alice.next(200);
    alice.within(callees, "ACK");
    alice.within(callees, "ACK", { To: own.header("To") });
    await site.advance(4000);
    expect((await bob.collect("ACK")).map((ack) => ack.header("To"))).toEqual([callees.header("To")]);
    expect(await heard(alice)).toEqual([]);
  });

  test("answers a retransmission with the last provisional reply, and not after a 2xx", async ({
    start,
    alice,
    bob,
  }) => {
    await start();
    const [invite, copy] = await call(alice, bob);
    for (const [status, expected] of [
      [100, [100]],
      [180, [180, 180]],
      [200, [200]],
    ]) {
      bob.reply(copy, status);
      await bob.collect("none", 10);
      alice.sendRaw(invite.bytes);
      expect(await heard(alice)).toEqual(expected);
    }
    expect(await heard(bob)).toEqual([]);
  });
});

describe("the non-INVITE server", () => {
  test("repeats its reply on demand for 64*T1", async ({ site, start, alice }) => {
    await start(answeringWith(202));
    const request = alice.send("MESSAGE", "sip:bob@example.test");
    const reply = await alice.next(202);
    await site.advance(31_900);
    alice.sendRaw(request.bytes);
    expect((await alice.collect()).map((it) => it.text)).toEqual([reply.text]);
    expect(notes(site)).toHaveLength(1);
    await site.advance(100);
    await alice.final(alice.sendRaw(request.bytes));
    expect(notes(site)).toHaveLength(2);
  });

  test("tells requests without RFC 3261's branch apart by their other headers", async ({ site, start, alice }) => {
    await start(answeringWith(202));
    const headers = { Via: `SIP/2.0/UDP ${alice.hostPort}`, "Call-ID": "old" };
    alice.sendRaw(alice.send("MESSAGE", "sip:bob@example.test", headers).bytes);
    alice.send("MESSAGE", "sip:bob@example.test", headers);
    expect([await heard(alice), notes(site).length]).toEqual([[202, 202, 202], 2]);
  });
});
