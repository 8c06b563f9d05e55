import { describe, expect } from "vitest";
import { test } from "../../support/site.js";
import { evaluate, expectVariables } from "./script.js";

const INVITE = {
  method: "INVITE",
  uri: "sip:b%6fb:pw@Example.test:5070;transport=TCP?h=1",
  body: "bödy",
  headers: {
    From: '"A \\"B" <sip:al%41:pw@Ex.test:77;x=1>;tag=f1',
    To: "Bob B <tel:+123;phone-context=x>;tag=tt",
    CSeq: "007 INVITE",
    Contact: ['"C" <sip:c@ch:4>;expires=30 , sip:d@h;expires=90', "<sip:e@h>"],
    Expires: "60",
    Route: ["<sip:r1;lr> , N <sip:r2;lr>;p=1", "<sip:r3>"],
    "P-Asserted-Identity": '<tel:+1>, "P" <sip:pai@h>',
    "P-Preferred-Identity": '"PP" <sip:ppi@ph:5>',
    "Remote-Party-ID": '"R" <sip:rp@h>;party=calling',
    "Refer-To": "<sip:rt@h?Replaces=a%40b>",
    Diversion: '<sip:dv@h>;reason="user-busy";privacy=off;counter=2,<sip:d2@h>',
    Authorization: 'Digest username="u1@d1", realm="r1", nonce="n", uri="sip:x", response="r"',
    "X-Tag": ["a1, a2", "a3"],
    s: "hello",
  },
};

describe("reading a request", () => {
  test("its start line, parties and body", async ({ site }) => {
    await site.startEvaluator();
    await expectVariables(
      site,
      {
        $rm: "INVITE",
        $rmid: 1,
        $rs: null,
        $mt: 1,
        $rU: "b%6fb",
        "$ruri.user": "b%6fb",
        $rUl: 5,
        $rd: "Example.test",
        $rp: "5070",
        $rP: "TCP",
        $rz: "sip",
        $ou: INVITE.uri,
        $fn: '"A \\"B"',
        $fU: "al%41",
        $fd: "Ex.test",
        $ft: "f1",
        $tn: "Bob B",
        $tU: "+123",
        $td: null,
        $cs: "007",
        $rb: "bödy",
        $bs: 5,
        $cl: 5,
        $ai: "tel:+1",
        $pU: "ppi",
        $pn: '"PP"',
        $re: "sip:rp@h",
        $rt: "sip:rt@h?Replaces=a%40b",
        $di: "sip:dv@h",
        $dir: "user-busy",
        $dic: "2",
        $au: "u1",
        $ad: "d1",
        $aU: "u1@d1",
        $ar: "r1",
        $aa: "",
        $adu: "sip:x",
        $Au: "al%41@Ex.test",
        "$expires(min)": 30,
        "$expires(max)": 90,
        "$msg(fline)": `INVITE ${INVITE.uri} SIP/2.0`,
        "$msgbuf(1)": "N",
      },
      INVITE,
    );
  });

  test("its headers, by name and index", async ({ site }) => {
    await site.startEvaluator();
    await expectVariables(
      site,
      {
        "$hdr(x-tag)": "a1, a2",
        "$(hdr(X-Tag)[-1])": "a3",
        "$(hdr(X-Tag)[2])": null,
        "$(hdr(X-Tag)[*])": "a1, a2,a3",
        "$(hdr($var(name))[$var(index)])": "a3",
        "$hdr(Subject)": "hello",
        "$hdrc(Route)": 2,
        "$hdrc(Missing)": 0,
        "$hflc(Route)": 3,
        "$(hfl(Route)[1])": "N <sip:r2;lr>;p=1",
        "$hfl(Contact)": '"C" <sip:c@ch:4>;expires=30',
        "$hflc(X-Tag)": 2,
        "$via0(proto)": "UDP",
        "$via1(host)": null,
        "$sel(via[1].host)": "127.0.0.1",
        "$sel(contact.uri.port)": "4",
        "$sel(from.params.tag)": "f1",
        "$sel(msg.header.x_tag[2])": "a3",
        "$sel(ruri.hostport)": "Example.test:5070",
      },
      { ...INVITE, before: 'set("$var(name)", "X-Tag"); set("$var(index)", 1)' },
    );
  });

  test("what it lacks", async ({ site }) => {
    await site.startEvaluator();
    await expectVariables(
      site,
      {
        $rU: null,
        $rUl: 0,
        $rp: "5060",
        $rP: "UDP",
        $rb: "",
        $du: null,
        $dp: null,
        $tt: null,
        $fn: null,
        $au: null,
        $conid: null,
        $ds: null,
        "$branch(count)": null,
        "$expires(max)": null,
        "$snd(ip)": null,
        "$rpl(duri)": null,
      },
      { uri: "sip:example.test" },
    );
  });

  test.for([
    ["tel:+49-30;ext=1", "+49-30", null, "tel"],
    ["sip:+1;npdi=y@[::1];user=phone", "+1", "[::1]", "tel"],
    ["sips:a;b@h", "a;b", "h", "sips"],
    ["urn:service:sos.fire", "service", "sos.fire", "urn"],
  ])("the parts of %s", async ([uri, $rU, $rd, $rz], { site }) => {
    await site.startEvaluator();
    await expectVariables(site, { $rU, $rd, $rz }, { uri });
  });

  test("the addresses of a connection to a listener that advertises another", async ({ site }) => {
    await site.startEvaluator({ core: { listen: `tcp:127.0.0.1:${site.port} advertise 192.0.2.1:99 name outer` } });
    const phone = await site.phone("alice", { transport: "tcp" });
    await expectVariables(
      site,
      {
        $si: "127.0.0.1",
        $pr: "tcp",
        $prid: 2,
        "$K(TCP)": 2,
        $conid: expect.any(Number),
        $su: expect.stringMatching(/^sip:127\.0\.0\.1:\d+;transport=tcp$/),
        $Rp: site.port,
        $Rn: "outer",
        $Ru: `sip:127.0.0.1:${site.port};transport=tcp`,
        $RAi: "192.0.2.1",
        $RAu: "sip:192.0.2.1:99;transport=tcp",
      },
      { phone },
    );
  });
});

test("the routes of a transaction see its values, its reply and what is sent", async ({ site }) => {
  const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
  await site.start(`
    function ksr_request_route() {
      KSR.pv.sets("$var(mark)", "kept"); KSR.pv.seti("$avp(n)", 1); KSR.pv.sets("$du", "${bob.contact}");
      KSR.tm.t_on_reply("onReply"); KSR.tm.t_relay();
    }
    function ksr_onsend_route() { KSR.xlog.xinfo("sent $sndto(port) $sndfrom(port) $snd(sproto)"); }
    function onReply() { KSR.xlog.xinfo("reply $rs $rm $ru $var(mark) $avp(n) $nh(p) $rpl(cntvia)"); }`);
  const answer = alice.ask("MESSAGE", "sip:bob@example.test");
  bob.reply(await bob.next("MESSAGE"), 486);
  await answer;
  expect(site.log.join("\n")).toContain(`sent ${bob.port} ${site.port} udp`);
  expect(site.log.join("\n")).toContain(`reply 486 MESSAGE <null> kept 1 ${alice.port} 2`);
});

describe("assigning", () => {
  const START = "sip:u:p@h:5;x?y=1";

  test.for([
    ["$rU", "n", START, "sip:n:p@h:5;x?y=1"],
    ["$rU", null, START, "sip:h:5;x?y=1"],
    ["$rU", "n", "sip:+1;a=b@h;user=phone", "sip:n;a=b@h;user=phone"],
    ["$rU", "n", "tel:+1;a=b", "tel:n;a=b"],
    ["$rd", "::1", START, "sip:u:p@[::1]:5;x?y=1"],
    ["$rd", "n", "tel:+1;a=b", "sip:+1;a=b@n;user=phone"],
    ["$rp", 7, START, "sip:u:p@h:7;x?y=1"],
    ["$rp", "", START, "sip:u:p@h;x?y=1"],
  ])("%s = %j in %s", async ([name, value, uri, $ru], { site }) => {
    await site.startEvaluator();
    await expectVariables(site, { $ru, $ou: uri }, { uri, before: `set("${name}", ${JSON.stringify(value)})` });
  });

  test("what would break the request is refused, with its cause", async ({ site }) => {
    await site.startEvaluator();
    const attempts = [
      ["$ru", "junk"],
      ["$ru", null],
      ["$rU", "a\r\nX: 1"],
      ["$rU", "a@b"],
      ["$rU", 5],
      ["$rd", ""],
      ["$rp", "x"],
      ["$rp", 70000],
      ["$fu", "sip:a>"],
      ["$mf", "6"],
      ["$fs", ""],
      ["$ci", "x"],
      ["$branch(q)", 1],
    ];
    const code = `[${JSON.stringify(attempts)}.filter(([name, value]) => set(name, value)), get("$ru")]`;
    expect(await evaluate(site, code, { uri: START })).toEqual([[], START]);
    expect(site.log.join("\n")).toMatch(/\$ru must be a URI, not "junk"[^]*\$ci is read-only/);
  });

  test("flags, the next hop and the socket", async ({ site }) => {
    await site.startEvaluator();
    const socket = `udp:127.0.0.1:${site.port}`;
    await expectVariables(
      site,
      {
        $mf: 26,
        $mF: "0000001a",
        $bf: 171,
        $sf: 0,
        $dd: "h",
        $dp: "5061",
        "$nh(u)": "sip:h;transport=tls",
        $fs: socket,
      },
      {
        before: `set("$mf", 26); set("$bF", 171); set("$du", "sip:h;transport=tls"); set("$fs", "${socket}"); set("$fs", "udp:192.0.2.1:5")`,
      },
    );
  });

  test.for([
    ['"N" <sip:u@h:5;p>', 'set("$fU", "a"); set("$fU", "b"); set("$fd", "m")', '"N" <sip:b@m:5;p>'],
    ['"N" <sip:u@h>', 'set("$fn", null); set("$fU", null)', "<sip:h>"],
    ["sip:h", 'set("$fU", "n")', "sip:n@h"],
    ["sip:h", 'set("$fn", "X Y")', "X Y <sip:h>"],
    ["sip:h", 'set("$fu", "sip:n@n;x")', "<sip:n@n;x>"],
    ["<sip:h>", 'set("$fn", "Doe, J\\r\\nX: 1")', '"Doe, J X: 1" <sip:h>'],
  ])("From %s after %s", async ([from, before, sent], { site }) => {
    await site.startEvaluator();
    await expectVariables(
      site,
      { "$hdr(From)": `${from};tag=1`, $mbu: expect.stringContaining(`\r\nFrom: ${sent};tag=1\r\n`) },
      { before, headers: { From: `${from};tag=1` } },
    );
  });

  test("branches", async ({ site }) => {
    await site.startEvaluator();
    await expectVariables(
      site,
      {
        "$branch(count)": 2,
        $br: "sip:b@h",
        "$branch(q)": 500,
        "$(branch(dst_uri)[-1])": "sip:hop",
        "$(branch(uri)[2])": null,
        $bR: "<sip:b@h>;q=0.5, sip:s@h",
        $ds: "Contact: <sip:s@h>, <sip:b@h>;q=0.5, <sip:s@h>",
        $du: "sip:hop",
        $bf: 5,
        "$sbranch(uri)": null,
      },
      {
        before: `set("$br", "sip:a@h"); set("$br", "sip:b@h"); set("$(branch(q)[1])", 500); set("$branch(uri)", null);
        set("$sbranch(uri)", "sip:s@h"); set("$sbranch(dst_uri)", "sip:hop"); set("$sbranch(flags)", 4); set("$bf", 1);
        pvx.sbranch_append(); pvx.sbranch_set_ruri(); pvx.sbranch_reset()`,
      },
    );
  });

  test("no more branches than max_branches", async ({ site }) => {
    await site.startEvaluator({ core: { max_branches: 3 } });
    expect(await evaluate(site, '[1, 2, 3].map(() => set("$br", "sip:a@h"))')).toEqual([true, true, false]);
  });
});

test("time, defines, the environment and statistics", async ({ site }) => {
  await site.startEvaluator({}, { defines: { LIMIT: "-12" } });
  const started = Math.floor(site.clock.now() / 1000);
  await site.advance(5000);
  const now = new Date(site.clock.now());
  await expectVariables(site, {
    $Tb: started,
    $Ts: started + 5,
    "$TV(sn)": started + 5,
    "$utime(wday)": now.getUTCDay() + 1,
    "$time(hour)": now.getHours(),
    "$utimef(%FT%T)": now.toISOString().slice(0, 19),
    "$def(LIMIT)": "-12",
    "$defn(LIMIT)": -12,
    "$def(OTHER)": null,
    "$env(PATH)": process.env.PATH,
    "$env(toString)": null,
    "$stat(sent_replies)": 0,
    "$stat(unknown)": null,
    "$_s($rU costs $$$defn(LIMIT), $du.)": "bob costs $-12, <null>.",
    "$C(Rx)": "\x1b[1;31;49m",
  });
  expect(await evaluate(site, 'get("$sruid") === get("$sruid")')).toBe(false);
});

test("the functions that stand in for null do so for a bad name too, which is logged", async ({ site }) => {
  await site.startEvaluator();
  const read = (name) =>
    evaluate(
      site,
      `["get", "gete", "getw", "geti", "is_null"].map((f) => KSR.pv[f]("${name}")).concat(KSR.pv.getvn("${name}", 4), KSR.pv.getvs("${name}", "d"))`,
    );
  expect(await read("$du")).toEqual([null, "", "<null>", 0, true, 4, "d"]);
  expect(await read("$rp")).toEqual(["5060", "5060", "5060", 5060, false, "5060", "5060"]);
  expect(await read("$hdrr(To)")).toEqual([null, "", "<null>", 0, true, 4, "d"]);
  expect(site.log.join("\n")).toContain("$hdrr is not a pseudo-variable. Did you mean $hdr");
});
