import { describe, expect } from "vitest";
import { answering, logged, probe, proxy, WAIT } from "../../support/scripts.js";
import { test } from "../../support/site.js";

const when = (user, code) => `if (KSR.pv.get("$rU") == "${user}") { ${code} }`;
const COUNT = 'KSR.pv.seti("$shv(runs)", KSR.pv.get("$shv(runs)") + 1);';

describe("a faulty run costs its request a 500, once", () => {
  const faults = {
    "a throw": ["null.x;", /route.js:1:\d+ {2}TypeError/],
    "a thrown value that is no error": ["throw 7;", /Uncaught 7/],
    "endless recursion": ["(function f() { f(); })();", /RangeError/],
    "an endless loop": ["for (;;) {}", /script_time_limit/],
    "an endless loop of calls that catches everything": [
      'for (;;) try { KSR.pv.get("$ru"); } catch {}',
      /route.js:1:\d+ .*script_time_limit/,
    ],
    "an endless chain of promises": ["(function f() { Promise.resolve().then(f); })(); return;", /script_\w+_limit/],
    "backtracking in a regular expression": ['/^(a+)+$/.test("a".repeat(60) + "b");', /script_time_limit/],
    "a full heap": ["for (var a = []; ; ) a.push(new Array(100000).fill(1));", /script_heap_limit/, 20_000],
  };
  for (const [name, [code, problem, timeLimit = 300]] of Object.entries(faults)) {
    test(`for ${name}`, async ({ site }) => {
      const script = answering('"runs " + KSR.pv.get("$shv(runs)")', COUNT + when("bad", code));
      await site.start(script, { core: { script_time_limit: timeLimit, script_heap_limit: 32 } });
      const alice = await site.phone("alice");
      const request = alice.send("OPTIONS", "sip:bad@example.test");
      expect((await alice.final(request)).status).toBe(500);
      alice.sendRaw(request.bytes);
      expect((await alice.final(request)).status).toBe(500);
      expect(await probe(alice)).toBe("200 runs 2");
      await logged(site, problem);
    });
  }
});

test("an endless loop in a branch route leaves the caller with a 500 and the server alive", async ({ site }) => {
  await site.start(proxy('KSR.tm.t_on_branch("spin");', "function spin() { for (;;) {} }"), {
    core: { script_time_limit: 200 },
  });
  const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
  await bob.register();
  expect((await alice.ask("INVITE", bob.aor)).status).toBe(500);
  expect((await bob.register()).status).toBe(200);
});

test("routes that were armed before the isolate was lost still run", async ({ site }) => {
  const more = 'function busy() { KSR.tm.t_reply(600, "Mine"); }';
  await site.start(proxy(`${when("spin", "for (;;) {}")} KSR.tm.t_on_failure(busy);`, more), {
    core: { script_time_limit: 200 },
  });
  const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
  await bob.register();
  const invite = alice.invite(bob.aor);
  const ringing = await bob.next("INVITE");
  expect((await alice.ask("OPTIONS", "sip:spin@127.0.0.1:9")).status).toBe(500);
  bob.reply(ringing, 486);
  expect((await alice.final(invite)).status).toBe(600);
});

describe("an exit cannot be caught", () => {
  for (const [kind, wait] of [
    ["plain", ""],
    ["suspendable", WAIT],
  ]) {
    test(`in a ${kind} function`, async ({ site }) => {
      await site.start(`
        function inner() {
          try { ${wait}; KSR.sl.sl_send_reply(200, "OK"); [1].forEach(() => KSR.x.exit()); }
          catch (error) { trail += "catch"; } finally { trail += "finally"; }
        }
        var trail = "";
        function ksr_request_route() {
          ${when("trail", 'return KSR.sl.sl_send_reply(200, "[" + trail + "]");')}
          inner(); trail += "caller"; KSR.sl.sl_send_reply(404, "Ran on");
        }`);
      const alice = await site.phone("alice");
      expect(await probe(alice)).toBe("200 OK");
      expect(await probe(alice, "trail")).toBe("200 []");
      expect(await alice.collect()).toEqual([]);
    });
  }

  test("even by code that the rewriter never saw", async ({ site }) => {
    const code = 'try { KSR.x.exit(); } catch {} try { KSR.sl.sl_send_reply(404, "Ran on"); } catch {}';
    await site.start(
      `function ksr_request_route() { KSR.sl.sl_send_reply(200, "OK"); (0, eval)(${JSON.stringify(code)}); }`,
    );
    const alice = await site.phone("alice");
    expect(await probe(alice)).toBe("200 OK");
    expect(await alice.collect()).toEqual([]);
  });

  test("and a nested function relays a BYE once", async ({ site }) => {
    await site.start(`function relay() { try { KSR.tm.t_relay(); KSR.x.exit(); } catch { KSR.sl.sl_send_reply(500, "Caught"); } }
      function ksr_request_route() { relay(); KSR.sl.sl_send_reply(404, "Not here"); }`);
    const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
    const bye = alice.send("BYE", bob.contact);
    await bob.answer("BYE");
    expect((await alice.final(bye)).status).toBe(200);
    expect([...(await alice.collect()), ...(await bob.collect())]).toEqual([]);
  });
});

test("the script reaches nothing of the host, and no memory that the limit does not count", async ({ site }) => {
  await site.startEvaluator();
  const names = ["process", "require", "fetch", "Buffer", "setTimeout", "WebAssembly", "SharedArrayBuffer", "Atomics"];
  expect(await site.evaluate(`${JSON.stringify(names)}.filter((name) => name in globalThis)`)).toEqual([]);
  expect(await site.evaluate('KSR.pv.get.constructor("return typeof process")()')).toBe("undefined");
  expect(await site.evaluate("new ArrayBuffer(8, { maxByteLength: 2 ** 31 }).resizable")).toBe(false);
});

test("arguments are converted as KEMI does, and a missing one is named with its line", async ({ site }) => {
  await site.start(
    answering(
      '[KSR.setflag("3"), KSR.isflagset(3), KSR.pv.sets("$var(a)", 5), KSR.pv.get("$var(a)") === "5",\nKSR.setflag()]',
    ),
  );
  expect(await probe(await site.phone("alice"))).toBe("200 true,true,true,true,false");
  await logged(site, /route.js:3:\d+ {2}KSR.setflag: it needs 1 argument/);
});

test("console writes to the log, one line for each call", async ({ site }) => {
  await site.start(answering('"OK"', 'console.error("a\\r\\nforged", { b: 1 });'));
  await probe(await site.phone("alice"));
  expect(site.log).toContain('ERROR script: a\\r\\nforged {"b":1}');
});
