import { expect } from "vitest";
import { answering, probe, proxy } from "../../support/scripts.js";
import { test } from "../../support/site.js";

test("a lasting backlog turns new requests away and serves those in dialogs, until it is gone", async ({ site }) => {
  await site.start(answering('"OK"', 'KSR.err("work");'), { core: { overload_delay: 20 } });
  // Each run of the script takes 5 ms on the server's clock.
  const { elapsed } = site.clock;
  site.clock.elapsed = () => elapsed() + 5 * site.log.length;
  const alice = await site.phone("alice");
  const send = (index) =>
    alice.send("OPTIONS", "sip:example.test", index % 4 ? {} : { To: "<sip:example.test>;tag=1" });
  const replies = await Promise.all(
    Array.from({ length: 200 }, (_, index) => send(index)).map((it) => alice.final(it)),
  );
  expect(replies.filter((_, index) => index % 4 === 0 || index < 16).map(({ status }) => status)).not.toContain(503);
  const refusals = replies.filter(({ status }) => status === 503);
  expect(refusals.length).toBeGreaterThan(20);
  expect(site.statistic("overload_rejects")).toBe(refusals.length);
  for (const refusal of refusals) expect(Number(refusal.header("Retry-After"))).toBeGreaterThan(0);
  expect(await probe(alice)).toBe("200 OK");
});

test("past max_pending_requests, a new call gets 503 and a ringing one can still be cancelled", async ({ site }) => {
  await site.start(proxy(), { core: { max_pending_requests: 1 } });
  const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
  const invite = alice.invite(bob.contact);
  await bob.answer("INVITE", 180);
  expect((await alice.ask("INVITE", bob.contact)).reason).toContain("max_pending_requests");
  expect((await alice.final(alice.cancel(invite))).status).toBe(200);
  await bob.next("CANCEL");
});
