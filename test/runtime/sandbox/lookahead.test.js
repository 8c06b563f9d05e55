import * as fc from "fast-check";
import { expect } from "vitest";
import { answering, logged, probe } from "../../support/scripts.js";
import { test } from "../../support/site.js";

const STEPS = [
  'KSR.hdr.append("X-A: 1\\r\\n")',
  'KSR.hdr.append("X-B: 2\\r\\n")',
  'KSR.hdr.remove("X-Old")',
  "KSR.maxfwd.process_maxfwd(10)",
  'KSR.pv.get("$hdr(Max-Forwards)")',
  "KSR.rr.record_route()",
  'KSR.rr.add_rr_param(";p=1")',
  "KSR.force_rport()",
  "KSR.setflag(3)",
  "KSR.resetflag(3)",
  "KSR.isflagset(3)",
  "KSR.setbflag(2)",
  'KSR.pv.get("$bf")',
  'KSR.pv.get("$fn")',
  'KSR.pv.sets("$var(v)", "é" + KSR.pv.get("$var(v)"))',
  'KSR.pv.get("$var(v)")',
  'KSR.pv.get("$shtinc(counts=>$ci)")',
];

test("a script that leaves its usual path gets what it would get on a fresh server", async ({ site }) => {
  // The request says which calls to make, through a header that the host cannot learn anything from.
  const script = `var steps = [${STEPS.map((step) => `function () { return ${step}; }`)}];
    function ksr_request_route() {
      var results = JSON.parse(KSR.hdr.get("X-Plan")).map(function (index) { return steps[index](); });
      KSR.hdr.append("X-Results: " + JSON.stringify([results, KSR.pv.get("$mf"), KSR.pv.get("$sht(counts=>$ci)")]) + "\\r\\n");
      KSR.forward();
    }`;
  await site.start(script, { htable: { htable: "counts=>initval=0;" } });
  const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
  async function outcomeOf(plan) {
    alice.send("MESSAGE", bob.contact, { "X-Plan": JSON.stringify(plan), "X-Old": "a", CSeq: "1 MESSAGE" });
    return (await bob.next("MESSAGE")).text.replace(/branch=\S+|Call-ID: \S+/g, "");
  }
  const plan = fc.array(fc.nat(STEPS.length - 1), { maxLength: 10, size: "max" });
  const property = fc.property(plan, fc.nat(10), plan, async (usual, common, rest) => {
    const unusual = [...usual.slice(0, common), ...rest];
    await site.engine.reload();
    const fresh = await outcomeOf(unusual);
    await site.engine.reload();
    const first = await outcomeOf(usual);
    for (let round = 0; round < 6; round++) expect(await outcomeOf(usual)).toBe(first);
    expect(await outcomeOf(unusual)).toBe(fresh);
  });
  await fc.assert(property, { numRuns: 40 });
});

test("a reply is sent only if the script really makes the call that sends it", async ({ site }) => {
  await site.start(
    answering('"OK"', 'if (KSR.pv.get("$rU") != "skip" && KSR.sanity.sanity_check(256, 0) < 0) return;'),
  );
  const alice = await site.phone("alice");
  for (let round = 0; round < 8; round++) await probe(alice);
  expect((await alice.ask("OPTIONS", "sip:skip@example.test", { Expires: "soon" })).status).toBe(200);
  expect((await alice.ask("OPTIONS", "sip:check@example.test", { Expires: "soon" })).status).toBe(400);
  expect(await alice.collect()).toEqual([]);
});

test("an exit that was expected and does not come leaves the script running", async ({ site }) => {
  await site.start(
    answering(
      '"late"',
      'if (KSR.pv.get("$rU") != "on") { KSR.sl.sl_send_reply(200, "early"); KSR.x.exit(); }\nKSR.err("on");',
    ),
  );
  const alice = await site.phone("alice");
  for (let round = 0; round < 8; round++) expect(await probe(alice)).toBe("200 early");
  expect(await probe(alice, "on")).toBe("200 late");
  await logged(site, /script: on/);
});
