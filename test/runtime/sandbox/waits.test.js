import * as fc from "fast-check";
import { describe, expect } from "vitest";
import { answering, lockDatabase, logged, probe, proxy, WAIT } from "../../support/scripts.js";
import { test } from "../../support/site.js";

const slow = `function slow(value) { ${WAIT}; return value; }`;

describe("a wait is hidden from the script", () => {
  const cases = {
    "nested functions": ["function a() { return b() + 1; } function b() { return slow(1) * 2; }", "a()", 3],
    "an object's method": ["var o = { n: 4, m(x) { return slow(this.n) + x; } };", "o.m(1)", 5],
    "a closure": ["function make(n) { return () => slow(n++); } var next = make(7);", "[next(), next()]", "7,8"],
    "a table of functions": ["var t = { a: function () { return slow('A'); } };", "t[slow('a')]()", "A"],
    "call, apply and bind": [
      "function f(a, b) { return slow(this.x + a + b); }",
      "[f.call({ x: 1 }, 2, 3), f.apply({ x: 2 }, [2, 3]), f.bind({ x: 3 }, 2)(3), Reflect.apply(f, { x: 4 }, [2, 3])]",
      "6,7,8,9",
    ],
    "array iteration": [
      "var seen = [];",
      `[[1, 2].map((x) => slow(x * 2)), [1, 2].filter((x) => slow(x > 1)), [1, 2].some(slow), [1, 0].every(slow),
        [0, 5].find(slow), [0, 5].findIndex(slow), [4, 5].findLast(slow), [4, 5].findLastIndex(slow),
        [1, 2].reduce((a, b) => slow(a + b)), ["a", "b"].reduceRight((a, b) => slow(a + b), ""),
        [1].flatMap((x) => slow([x, x])), Array.from("ab", slow), ([3, , 4].forEach((x) => seen.push(slow(x))), seen),
        (new Map([["k", "v"]]).forEach((v, k) => seen.push(slow(k + v))), seen.length)].join("|")`,
      "2,4|2|true|false|5|1|5|1|3|ba|1,1|a,b|3,4,kv|3",
    ],
    "classes with super and private methods": [
      `class A { m(x) { return slow(x + this.n); } static s() { return slow("s"); } }
       class B extends A { n = 1; #p() { return slow(10); } m(x) { return super.m(x) + this.#p() + (() => super.m(0))(); } }`,
      "new B().m(2) + B.s()",
      "14s",
    ],
    "arguments, defaults and a redeclared parameter": [
      "function f(a, b = 2) { var a = a || 9; return (() => slow(arguments.length))() + ':' + a + b; }",
      "f(1, undefined, 0)",
      "3:12",
    ],
    "optional calls": ["var o = { m: () => slow({ k: () => slow(1) }) };", "[o?.m?.().k(), o.no?.().k()]", "1,"],
    "an alias of a module": ["var { auth_db } = KSR; var check = auth_db.has_subscribers;", "check('subscriber')", -1],
    "a name that is looked up": ["function other() { return slow(6); }", "globalThis['oth' + 'er']()", 6],
    "a function that the script adds to KSR": ["KSR.mine = function () { return slow(8); };", "KSR.mine()", 8],
    "try, catch and finally": [
      "function f() { var s = ''; try { slow(1); null.x; } catch { s += slow('c'); } finally { s += slow('f'); } return s; }",
      "f()",
      "cf",
    ],
    "loops, templates and spread": [
      "function f() { var s = ''; for (const x of slow([1, 2])) s += `${slow(x)}-`; return s + Math.max(...slow([1, 5])); }",
      "f()",
      "1-2-5",
    ],
    recursion: ["var fact = function again(n) { return n < 2 ? slow(1) : n * again(n - 1); };", "fact(4)", 24],
    "a function that can wait and does not, called by a built-in": [
      "function order(a, b) { return a > 100 ? slow(0) : a - b; }",
      "[3, 1, 2].sort(order)",
      "1,2,3",
    ],
  };
  for (const [name, [setUp, expression, expected]] of Object.entries(cases)) {
    test(`in ${name}`, async ({ site }) => {
      await site.start(`${slow}\n${setUp}\n${answering(`String(${expression})`)}`);
      expect(await probe(await site.phone("alice"))).toBe(`200 ${expected}`);
    });
  }

  test("in any expression, which keeps its value and its order of evaluation", async ({ site }) => {
    const { expression } = fc.letrec((tie) => {
      const two = (format) => fc.tuple(tie("expression"), tie("expression")).map(([a, b]) => format(a, b));
      return {
        expression: fc.oneof(
          { maxDepth: 4, depthSize: "medium" },
          fc.nat(9).map((n) => `note(${n})`),
          two((a, b) => `(${a} - ${b})`),
          two((a, b) => `(${a} && ${b})`),
          two((a, b) => `(${a} ? ${b} : 0)`),
          two((a, b) => `box(${a}).add(${b})`),
          two((a, b) => `box(${a})[(${b}, "add")](1)`),
          two((a, b) => `((x) => ${b} + x)(${a})`),
          two((a, b) => `[${a}].map(function (x) { return x * ${b}; })[0]`),
          two((a, b) => `box(${a})?.add?.(${b})`),
        ),
      };
    });
    const expressions = await fc.sample(expression, { numRuns: 60 });
    const program = (wait) => `var order = "";
      function note(n) { ${wait}; order += n; return n; }
      function box(n) { return { n, add(m) { return note(0) + this.n + m; } }; }
      function all() { return [${expressions}].join() + order; }`;
    const expected = new Function(`${program("")}; return all();`)();
    await site.start(`${program(WAIT)}\n${answering("all()")}`);
    expect(await probe(await site.phone("alice"))).toBe(`200 ${expected}`);
  });
});

describe("a place that cannot be suspended", () => {
  for (const [place, code] of [
    ["a getter", "var o = { get g() {\n return slow(1); } };"],
    ["a constructor", "class C { constructor() {\n slow(1); } }"],
    ["an async function", "async function f() {\n await slow(1); }"],
  ]) {
    test(`is refused at load if it is ${place}`, async ({ site }) => {
      const start = site.start(`${slow}\n${code}\n${answering('"OK"')}`);
      await expect(start).rejects.toThrow(new RegExp(`^route.js:3:\\d+  slow may wait, and ${place}`));
    });
  }

  test("costs the request a 500 with file and line if only the run shows it", async ({ site }) => {
    await site.start(`${slow}\n${answering("[2, 1].sort((a, b) => slow(a - b))")}`);
    expect(await probe(await site.phone("alice"))).toMatch(/^500/);
    await logged(site, /route.js:3:\d+ .*cannot be suspended/);
  });
});

describe("while a request waits", () => {
  /** In this journal mode a writer locks readers out. */
  const plainJournal = (site) => site.sql("CREATE TABLE unused (id)");

  test("others are served, and each keeps its own $var", async ({ site }) => {
    plainJournal(site);
    const before = `KSR.pv.sets("$var(who)", KSR.pv.get("$rU")); if (KSR.pv.get("$rU") != "quick") ${WAIT};`;
    await site.start(answering('KSR.pv.get("$var(who)")', before), { core: { wait_limit: 20_000 } });
    const alice = await site.phone("alice");
    await probe(alice);
    const unlock = lockDatabase(site);
    const waiting = ["one", "two"].map((user) => probe(alice, user));
    expect(await probe(alice, "quick")).toBe("200 quick");
    expect(await alice.collect()).toEqual([]);
    unlock();
    expect(await Promise.all(waiting)).toEqual(["200 one", "200 two"]);
  });

  test("its retransmission starts no second run, and its CANCEL does not overtake it", async ({ site }) => {
    plainJournal(site);
    await site.start(proxy(`KSR.err("run"); ${WAIT};`), { core: { wait_limit: 20_000 } });
    const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
    await bob.register();
    const unlock = lockDatabase(site);
    const invite = alice.invite(bob.aor);
    alice.sendRaw(invite.bytes);
    const cancel = alice.cancel(invite);
    await alice.collect();
    unlock();
    expect((await alice.final(cancel)).status).toBe(200);
    await bob.answer("INVITE", 180);
    await bob.next("CANCEL");
    expect(site.log.filter((line) => line.endsWith("run"))).toHaveLength(1);
  });

  test("past the wait limit, the function returns its error code", async ({ site }) => {
    plainJournal(site);
    await site.start(answering(`"code " + ${WAIT}`), { core: { wait_limit: 500 } });
    const alice = await site.phone("alice");
    await probe(alice);
    const unlock = lockDatabase(site);
    expect(await probe(alice)).toBe("200 code -2");
    unlock();
  });
});
