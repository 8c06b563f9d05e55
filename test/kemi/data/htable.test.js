import * as fc from "fast-check";
import { describe, expect } from "vitest";
import { parseDefinition } from "../../../kemi/data/htable/definition.ts";
import { test } from "../../support/site.js";

const TABLES = ["a=>size=4;", "e=>autoexpire=100", "i=>initval=5;autoexpire=100;updateexpire=0"];

/** Gives a function for the values of some expressions, in which `h` is the module. */
async function start(site, parameters = { htable: TABLES }) {
  await site.startEvaluator({ htable: parameters });
  return (code) => site.evaluate(`{ const h = KSR.htable, { get, sets, seti, unset } = KSR.pv; [${code}] }`);
}

async function itemsOf(site, table) {
  const [{ slot = [] } = {}] = await site.rpc("htable.dump", table);
  return Object.fromEntries(slot.map(({ name, value }) => [name, value]));
}

describe("items", () => {
  test("keep their types, and a missing one reads as each getter says", async ({ site }) => {
    const values = await start(site);
    expect(await values(`h.sht_sets("a", "s", "1"), h.sht_seti("a", "n", 1), h.sht_sets("no", "s", "v")`)).toEqual([
      1, 1, -1,
    ]);
    expect(await values(`h.sht_get("a", "s"), h.sht_get("a", "n"), h.sht_get("a", "S"), h.sht_get("i", "n")`)).toEqual([
      "1",
      1,
      null,
      5,
    ]);
    expect(await values(`h.sht_gete("a", "x"), h.sht_getw("no", "x"), get("$sht(no=>x)")`)).toEqual([
      "",
      "<null>",
      null,
    ]);
    expect(await values(`...["a s", "a x", "no s", "i x"].map((it) => h.sht_is_null(...it.split(" ")))`)).toEqual([
      -1, 1, 2, -2,
    ]);
    expect(
      await values(
        `h.sht_rm("a", "s"), h.sht_rm("a", "s"), h.sht_get("a", "s"), h.sht_reset("a"), h.sht_get("a", "n")`,
      ),
    ).toEqual([1, 1, null, 0, null]);
    expect(site.log.join("\n")).toContain('there is no hash table "no"');
  });

  test("$sht takes variables in its key, and null removes", async ({ site }) => {
    const values = await start(site);
    expect(await values(`sets("$sht(a=>$rU::x)", "v"), h.sht_get("a", "bob::x"), get("$sht(a=>$rU::x)")`)).toEqual([
      true,
      "v",
      "v",
    ]);
    expect(await values(`unset("$sht(a=>bob::x)"), h.sht_get("a", "bob::x")`)).toEqual([true, null]);
  });

  test("only integers count, in 32 bits", async ({ site }) => {
    const values = await start(site);
    await values(`h.sht_seti("a", "n", 2147483647), h.sht_sets("a", "s", "1")`);
    expect(
      await values(`h.sht_inc("a", "n"), h.sht_inc("a", "s"), h.sht_dec("a", "new"), h.sht_dec("i", "new")`),
    ).toEqual([-2147483648, -255, -255, 4]);
    expect(await values(`get("$shtinc(i=>c)"), get("$shtdec(i=>c)"), get("$shtinc(a=>new)")`)).toEqual([6, 5, null]);
  });

  test("are searched, counted and removed by key or value", async ({ site }) => {
    const values = await start(site);
    await values(`h.sht_sets("a", "bob::x", "Abc"), h.sht_seti("a", "num", 12), h.sht_sets("a", "abd", "12")`);
    const each = (call, cases) => values(`...${JSON.stringify(cases)}.map((it) => ${call})`);
    const tests = ["eq num", "eq NUM", "ne num", "re ^NU", "re (", "sw nu", "sw NU", "sw ", "ew um"];
    expect(await each(`h.sht_match_name("a", ...it.split(" "))`, tests)).toEqual([1, -1, 1, 1, -1, 1, -1, -1, -1]);
    expect(await each(`h.sht_match_str_value("a", ...it.split(" "))`, ["eq Abc", "eq abc", "re ^a"])).toEqual([
      1, -1, 1,
    ]);
    expect(
      await each(`get("$shtcn(a=>" + it + ")")`, ["**", "B", "~~^n", "~%bob", "%~bob", "~%::x", "==num", "~~"]),
    ).toEqual([3, 2, 1, 0, 1, 1, 1, 0]);
    expect(await each(`get("$shtcv(a=>" + it + ")")`, ["12", "eq12", "==abc", "."])).toEqual([1, 1, 0, 2]);
    expect(
      await values(`h.sht_rm_name("a", "eq", "num"), h.sht_rm_name("a", "sw", ""), h.sht_rm_value("a", "sw", "1")`),
    ).toEqual([-1, -1, 1]);
    expect(await itemsOf(site, "a")).toEqual({ "bob::x": "Abc", num: 12 });
    await values(`h.sht_rm_value_re("a", "^a"), h.sht_rm_name_re("a", "^N")`);
    expect(await itemsOf(site, "a")).toEqual({});
  });

  test("an iterator reads, changes and removes them", async ({ site }) => {
    const values = await start(site);
    await values(`...["k", "l", "m"].map((key) => h.sht_seti("e", key, 1))`);
    expect(
      await values(`h.sht_iterator_next("q"), h.sht_iterator_start("q", "e"), h.sht_iterator_rm("q"),
        h.sht_iterator_next("q"), h.sht_iterator_sets("q", "v"), get("$shtitval(q)"), h.sht_iterator_seti("q", 4),
        h.sht_iterator_setex("q", 7), h.sht_iterator_next("q"), h.sht_iterator_rm("q"), get("$shtitkey(q)"),
        h.sht_iterator_rm("q"), get("$shtitkey(q)"), h.sht_iterator_end("q"), h.sht_iterator_end("q"), get("$shtex(e=>k)")`),
    ).toEqual([-1, 1, -1, 1, 1, "v", 1, 1, 1, 1, "m", -2, null, 1, -1, 7]);
    expect(await itemsOf(site, "e")).toEqual({ k: 4 });
  });

  test("a full table refuses more until there is room", async ({ site }) => {
    const values = await start(site, { htable: "a=>", max_table_size: 1 });
    const put = (key) => `h.sht_sets("a", "${key}", "x".repeat(600000))`;
    expect(await values(`${put("k")}, ${put("k")}, ${put("l")}, h.sht_rm("a", "k"), ${put("l")}`)).toEqual([
      1, 1, -1, 1, 1,
    ]);
    expect(site.log.join("\n")).toContain("htable.max_table_size");
  });
});

describe("expiry", () => {
  test("a change renews an item unless updateexpire is 0, and a table without autoexpire ignores it", async ({
    site,
  }) => {
    const values = await start(site);
    const lifetimes = `...["a", "e", "i"].map((table) => get("$shtex(" + table + "=>k)"))`;
    expect(await values(`...["a", "e", "i"].map((table) => h.sht_setxi(table, "k", 1, 30)), ${lifetimes}`)).toEqual([
      0, 0, 0, 0, 30, 30,
    ]);
    await site.advance(10_000);
    expect(await values(`...["a", "e", "i"].map((table) => h.sht_inc(table, "k")), ${lifetimes}`)).toEqual([
      2, 2, 2, 0, 100, 20,
    ]);
    await values(`h.sht_setxs("e", "for ever", "v", 5), h.sht_setex("e", "for ever", 0), seti("$shtex(e=>k)", 1)`);
    await site.advance(2000);
    expect(await values(`h.sht_get("e", "k")`)).toEqual([null]);
    await site.advance(200_000);
    expect([await itemsOf(site, "e"), await itemsOf(site, "i")]).toEqual([{ "for ever": "v" }, {}]);
  });

  test("events reach the callback and the handlers, once each", async ({ site }) => {
    await site.start(
      `const { sht_sets, sht_inc } = KSR.htable;
      function on(name) {
        if (name === "htable:mod-init") sht_sets("x", "first", "v");
        sht_inc("seen", [name, KSR.pv.get("$shtrecord(key)"), KSR.pv.get("$shtrecord(value)")].join(" ").trim());
      }
      KSR.event_route("htable:expired:x", ({ table, key, value }) => sht_inc("seen", [table, key, value].join()));
      function ksr_request_route() { KSR.sl.sl_send_reply(200, "Count " + sht_inc("x", "count")); }`,
      { htable: { htable: ["x=>autoexpire=2;initval=0", "seen=>initval=0"], event_callback: "on" } },
    );
    const alice = await site.phone("alice");
    await alice.ask("OPTIONS");
    await site.advance(3000);
    expect((await alice.ask("OPTIONS")).reason).toBe("Count 1");
    await site.advance(60_000);
    expect(await itemsOf(site, "seen")).toEqual({
      "htable:mod-init": 1,
      "htable:expired:x first v": 1,
      "x,first,v": 1,
      "htable:expired:x count 1": 2,
      "x,count,1": 2,
    });
  });
});

describe("locks", () => {
  test("messages that wait inside a lock take turns, and one that ends without unlocking frees it", async ({
    site,
  }) => {
    site.write("count.txt", "0");
    await site.start(
      `function ksr_request_route() {
        KSR.htable.sht_lock("a", "k");
        KSR.htable.sht_lock("a", "k");
        KSR.htable.sht_unlock("a", "k");
        const count = Number(KSR.corex.file_read("count.txt")) + 1;
        KSR.corex.file_write("count.txt", String(count));
        KSR.sl.sl_send_reply(200, String(count));
        if (count === 2) KSR.x.exit();
        if (count === 3) throw new Error("on purpose");
        KSR.htable.sht_unlock("a", "k");
      }`,
      { htable: { htable: TABLES } },
    );
    const alice = await site.phone("alice");
    const replies = await Promise.all([1, 2, 3, 4, 5].map(() => alice.ask("OPTIONS")));
    expect(replies.map(({ reason }) => reason)).toEqual(["1", "2", "3", "4", "5"]);
  });

  test("a deadlock ends at wait_limit", async ({ site }) => {
    await site.start(
      `function ksr_request_route() {
        const [first, second] = KSR.pv.get("$rU");
        KSR.htable.sht_lock("a", first);
        while (KSR.pv.get("$shtcn(a=>**)") < 2) {
          KSR.htable.sht_seti("a", first, 1);
          KSR.corex.file_read("route.js");
        }
        KSR.sl.sl_send_reply(100, "Trying");
        KSR.sl.sl_send_reply(200, String(KSR.htable.sht_lock("a", second)));
      }`,
      { htable: { htable: TABLES } },
    );
    const alice = await site.phone("alice");
    const requests = ["xy", "yx"].map((user) => alice.send("OPTIONS", `sip:${user}@example.test`));
    await Promise.all([alice.next(100), alice.next(100)]);
    await site.advance(2000);
    const replies = await Promise.all(requests.map((request) => alice.final(request)));
    expect(replies.map(({ reason }) => reason).sort()).toEqual(["-1", "1"]);
    expect(site.log.join("\n")).toContain("(wait_limit)");
  });

  test("a branch route can take the lock that its request holds", async ({ site }) => {
    await site.start(
      `function ksr_request_route() { KSR.htable.sht_lock("a", "k"); KSR.tm.t_on_branch("again"); KSR.tm.t_relay(); }
      function again() { KSR.hdr.append("X-Lock: " + KSR.htable.sht_lock("a", "k") + "\\r\\n"); }`,
      { htable: { htable: TABLES } },
    );
    const bob = await site.phone("bob");
    (await site.phone("alice")).send("MESSAGE", bob.contact);
    expect((await bob.answer("MESSAGE")).header("X-Lock")).toBe("1");
  });
});

describe("the database", () => {
  test("rows load with their types, as arrays, or by cols", async ({ site }) => {
    await start(site, { htable: ["a=>dbtable=htable", "c=>dbtable=htable;cols='key_name, key_value,key_type'"] });
    site.sql(`insert into htable (key_name, key_type, value_type, key_value)
      values ('s', 0, 0, '7'), ('list', 1, 0, 'x'), ('n', 0, 1, '-4'), ('list', 1, 0, 'y')`);
    for (const table of ["a", "c"]) await site.rpc("htable.reload", table);
    expect(await itemsOf(site, "a")).toEqual({ s: "7", n: -4, "list[0]": "x", "list[1]": "y", "list::size": 2 });
    expect(await itemsOf(site, "c")).toEqual({ s: "7,0", n: "-4,0", list: "y,1" });
    await expect(async () => site.rpc("htable.store", "c")).rejects.toThrow("only read");
    site.sql("drop table htable");
    await expect(site.rpc("htable.reload", "a")).rejects.toThrow("no such table");
    expect(await itemsOf(site, "a")).toHaveProperty("s");
  });

  test("dbmode 1 carries items and their expiry over a restart", async ({ site }) => {
    const parameters = { htable: "a=>dbtable=bans;dbmode=1;autoexpire=100", db_expires: 1, key_name_column: "who" };
    let values = await start(site, parameters);
    await values(`h.sht_sets("a", "it's?", "v"), h.sht_setxi("a", "brief", 3, 10)`);
    await site.stop();
    expect(site.sql("select who, value_type, key_value from bans")).toEqual([
      { who: "it's?", value_type: 0, key_value: "v" },
      { who: "brief", value_type: 1, key_value: "3" },
    ]);
    await site.advance(30_000);
    values = await start(site, parameters);
    expect(await values(`get("$shtex(a=>it's?)"), h.sht_get("a", "brief")`)).toEqual([70, null]);
  });
});

test("RPC commands set, show and remove items", async ({ site }) => {
  await start(site);
  await site.rpc("htable.sets", "a", "s", 1);
  await site.rpc("htable.seti", "a", "n", "2");
  await site.rpc("htable.setxs", "e", "s", "v", 5);
  await site.rpc("htable.setex", "e", "s", 60);
  expect(await site.rpc("htable.get", "a", "n")).toEqual({ item: { name: "n", value: 2, flags: 0, expire: "NEVER" } });
  expect(Date.parse(`${(await site.rpc("htable.get", "e", "s")).item.expire}Z`)).toBe(site.clock.now() + 60_000);
  await site.rpc("htable.delete", "a", "n");
  await site.rpc("htable.flush", "e");
  expect(await itemsOf(site, "a")).toEqual({ s: "1" });
  expect((await site.rpc("htable.stats")).map(({ all }) => all)).toEqual([1, 0, 0]);
  expect((await site.rpc("htable.listTables"))[2]).toMatchObject({ name: "i", expire: 100, updateexpire: 0 });
  await expect(async () => site.rpc("htable.get", "a", "n")).rejects.toThrow('has no item "n"');
});

describe("definitions", () => {
  test.for([
    ["size=4", "must look like"],
    ["a=>autoexpir=4", "Did you mean autoexpire?"],
    ["a=>autoexpire=soon", "whole number"],
    ["a=>cols='one'", "two names"],
    [["a=>", "a=>"], "twice"],
  ])("%j stops the start", async ([htable, problem], { site }) => {
    await expect(start(site, { htable })).rejects.toThrow(problem);
  });

  test("any text is read or refused with a plain error", async () => {
    const piece = fc.oneof(fc.constantFrom("a", "=>", "=", ";", "cols", "autoexpire", "1", '"', "'", ","), fc.string());
    await fc.assert(
      fc.property(fc.array(piece), (pieces) => {
        let outcome;
        try {
          outcome = parseDefinition(pieces.join("")).lifetime >= 0;
        } catch (error) {
          outcome = error.constructor === Error;
        }
        expect(outcome).toBe(true);
      }),
    );
  });
});
