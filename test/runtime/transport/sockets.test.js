import { once } from "node:events";
import { networkInterfaces } from "node:os";
import sip from "sip";
import { describe, expect } from "vitest";
import { planListeners } from "../../../runtime/transport/listen-plan.ts";
import { answering, eventually, proxy } from "../../support/scripts.js";
import { freePort } from "../../support/site.js";
import { call, heard, relaying, test } from "../transaction/stage.js";

const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === "::1");
const STATELESS = "function ksr_request_route() { KSR.forward(); }";
const ALL_BYTES = Buffer.from(Array.from({ length: 512 }, (_, index) => index % 256));

for (const [from, to] of [
  ["udp", "udp"],
  ["udp", "tcp"],
  ["tcp", "udp"],
  ["tcp", "tcp"],
]) {
  for (const [how, script] of [
    ["statefully", relaying()],
    ["statelessly", STATELESS],
  ]) {
    test(`a binary body goes ${how} from ${from} to ${to} and back, byte for byte`, async ({ site, start }) => {
      await start(script);
      const alice = await site.phone("alice", { transport: from });
      const bob = await site.phone("bob", { transport: to, listens: true });
      const request = alice.send("MESSAGE", bob.contact, {}, ALL_BYTES);
      const copy = await bob.answer("MESSAGE", 200, {}, ALL_BYTES);
      const reply = await alice.final(request);
      expect(copy.header("Via")).toContain(`SIP/2.0/${to.toUpperCase()} 127.0.0.1:${site.port};branch=z9hG4bK`);
      expect([copy.bodyBytes, reply.bodyBytes, reply.headers("Via")]).toEqual([
        ALL_BYTES,
        ALL_BYTES,
        request.headers("Via"),
      ]);
    });
  }
}

test("compact and folded headers and a tel URI pass as they are", async ({ start, alice, bob }) => {
  await start(relaying(`KSR.setdsturi("${bob.contact}");`));
  const lines = [
    `v: SIP / 2.0 / UDP\r\n ${alice.hostPort} ;branch=z9hG4bKa`,
    'f: "A, \\"B\\""\r\n\t<tel:+1555>;tag=1',
    "t: tel:+1666",
    "i: x",
    "CSEQ : 1\r\n MESSAGE",
    "l: 2",
  ];
  alice.sendRaw(`MESSAGE tel:+1666;phone-context=a SIP/2.0\r\n${lines.join("\r\n")}\r\n\r\nhi, and more`);
  const copy = await bob.next("MESSAGE");
  expect([copy.uri, copy.lines.slice(1), copy.body]).toEqual(["tel:+1666;phone-context=a", lines, "hi"]);
});

test("a reply goes to the Via's port, or with rport to the source", async ({ start, alice, bob }) => {
  await start(answering('"OK"'));
  alice.send("OPTIONS", "sip:example.test", { Via: `SIP/2.0/UDP name.test:${bob.port};branch=z9hG4bK1` });
  expect((await bob.next(200)).header("Via")).toContain(";received=127.0.0.1");
  alice.send("OPTIONS", "sip:example.test", { Via: `SIP/2.0/UDP ${bob.hostPort};rport;branch=z9hG4bK2` });
  expect((await alice.next(200)).header("Via")).toContain(`;rport=${alice.port};`);
});

describe("stateless forwarding", () => {
  test("gives a retransmission and the CANCEL the request's branch, and keeps nothing", async ({
    site,
    start,
    alice,
    bob,
  }) => {
    await start(STATELESS);
    const invite = alice.invite(bob.contact);
    alice.sendRaw(invite.bytes);
    alice.cancel(invite);
    alice.invite(bob.contact);
    const vias = (await bob.collect()).map((request) => request.header("Via"));
    expect(vias.map((via) => via === vias[0])).toEqual([true, true, true, false]);
    expect([site.statistic("fwd_requests"), site.statistic("inuse_transactions")]).toEqual([4, 0]);
  });

  test("takes its Via out of a joined line, and drops a reply that has another on top", async ({
    start,
    alice,
    bob,
  }) => {
    await start(STATELESS);
    const request = alice.send("MESSAGE", bob.contact);
    const copy = await bob.next("MESSAGE");
    bob.reply(copy, 404, { Via: [`SIP/2.0/UDP ${bob.hostPort}`, request.header("Via")] });
    bob.reply(copy, 200, { Via: copy.headers("Via").join(" , ") });
    expect((await alice.collect()).map((it) => [it.status, it.headers("Via")])).toEqual([
      [200, request.headers("Via")],
    ]);
  });
});

describe("listeners", () => {
  test("a request leaves through the one that it came to, unless $fs names another", async ({
    site,
    start,
    alice,
    bob,
  }) => {
    const port = await freePort();
    const listen = [`udp:127.0.0.1:${site.port}`, `udp:127.0.0.1:${port} advertise edge.test:5080`];
    await start(relaying(`if (KSR.is_INFO()) KSR.pv.sets("$fs", "udp:127.0.0.1:${port}");`), { core: { listen } });
    const carol = await site.phone("carol", { server: { host: "127.0.0.1", port } });
    for (const [phone, method, sentBy] of [
      [alice, "MESSAGE", `127.0.0.1:${site.port}`],
      [carol, "MESSAGE", "edge.test:5080"],
      [alice, "INFO", "edge.test:5080"],
    ]) {
      const request = phone.send(method, bob.contact);
      expect((await bob.answer(method)).header("Via")).toContain(`UDP ${sentBy};`);
      await phone.final(request);
    }
    expect((await alice.ask("MESSAGE", `${bob.contact};transport=tcp`)).status).toBe(500);
  });

  for (const transport of ["udp", "tcp"]) {
    test.skipIf(!hasIpv6)(`a call crosses from IPv4 to IPv6 on ${transport}`, async ({ site, start, alice }) => {
      await start(proxy(), { core: { listen: [`127.0.0.1:${site.port}`, `[::1]:${site.port}`] } });
      const bob = await site.phone("bob", { transport, host: "::1", server: { host: "::1", port: site.port } });
      await bob.register();
      const invite = alice.invite(bob.aor);
      expect((await bob.answer("INVITE")).header("Via")).toContain(` [::1]:${site.port};`);
      const bye = alice.within(await alice.final(invite), "BYE");
      expect((await bob.answer("BYE")).headers("Route")).toEqual([]);
      expect((await alice.final(bye)).status).toBe(200);
    });
  }

  test("a wildcard stands for each address, unless it is advertised", async () => {
    const defaults = { port: 5060, protocols: ["udp"], advertisedHost: "", advertisedPort: 0 };
    const addresses = async (request) => (await planListeners([request], defaults)).map(({ address }) => address);
    expect(await addresses({ host: "*" })).toContain("127.0.0.1");
    expect(await addresses({ host: "*", advertised: { host: "edge.test" } })).toEqual(["0.0.0.0"]);
  });
});

describe("a connection", () => {
  test("is used again, and opened anew once it has closed", async ({ site, start, alice }) => {
    await start(relaying(), { core: { tcp_connection_lifetime: 60 } });
    const bob = await site.phone("bob", { transport: "tcp", listens: true });
    const sockets = [];
    for (const pause of [59_000, 60_000, 0]) {
      const request = alice.send("MESSAGE", bob.contact);
      await bob.answer("MESSAGE");
      await alice.final(request);
      sockets.push(bob.socket);
      await site.advance(pause);
    }
    expect(sockets.map((socket) => socket === sockets[0])).toEqual([true, true, false]);
  });

  test("that the caller has lost is opened to its Via for the reply", async ({ site, start, bob }) => {
    await start();
    const alice = await site.phone("alice", { transport: "tcp" });
    const door = await site.phone("alice", { transport: "tcp", listens: true });
    alice.invite(bob.contact, { Via: `SIP/2.0/TCP ${door.hostPort};branch=z9hG4bK1` });
    await alice.next(100);
    alice.close();
    await eventually(() => expect(site.engine.sip.transport.connectionCount).toBe(0));
    await bob.answer("INVITE", 486);
    expect((await door.next(486)).method).toBe("INVITE");
  });

  test("is not opened with tcp_no_connect", async ({ site, start, alice }) => {
    await start(relaying(), { core: { tcp_no_connect: true } });
    const bob = await site.phone("bob", { transport: "tcp", listens: true });
    expect([(await alice.ask("MESSAGE", bob.contact)).status, bob.socket]).toEqual([477, undefined]);
  });

  test("answers a double CRLF with a single one; a datagram of them is ignored", async ({ site, start, alice }) => {
    await start();
    const bob = await site.phone("bob", { transport: "tcp" });
    for (const phone of [alice, bob]) phone.sendRaw("\r\n\r\n");
    expect(String(await once(bob.socket, "data"))).toBe("\r\n");
    expect([await heard(alice), site.statistic("bad_msg_hdr")]).toEqual([[], 0]);
  });

  test("carries a call while the caller's other requests interleave", async ({ site, start, bob }) => {
    await start();
    const alice = await site.phone("alice", { transport: "tcp" });
    const [[first, firstCopy], [second, secondCopy]] = [await call(alice, bob), await call(alice, bob)];
    bob.reply(secondCopy, 486);
    bob.reply(firstCopy, 200);
    expect([(await alice.final(first)).status, (await alice.final(second)).status]).toEqual([200, 486]);
  });
});

for (const transport of ["udp", "tcp"]) {
  test(`two phones of another SIP stack register, call and hang up on ${transport}`, async ({
    site,
    start,
    onTestFinished,
  }) => {
    await start(proxy());
    const server = `127.0.0.1:${site.port};transport=${transport}`;
    const received = [];
    async function phoneOf(user) {
      const port = await freePort();
      const contact = [{ uri: `sip:${user}@127.0.0.1:${port};transport=${transport}` }];
      const stack = sip.create({ address: "127.0.0.1", publicAddress: `${user}.test`, port }, (request) => {
        received.push(`${user} ${request.method}`);
        if (request.method === "ACK") return;
        request.headers.to.params.tag ??= user;
        const headers = { contact, "record-route": request.headers["record-route"] };
        stack.send(sip.makeResponse(request, 200, "OK", { headers }));
      });
      onTestFinished(() => stack.destroy());
      const from = { uri: `sip:${user}@example.test`, params: { tag: user } };
      return (method, uri, seq, more) =>
        new Promise((resolve) => {
          const headers = { from, contact, "call-id": user, cseq: { method, seq }, "max-forwards": 70, ...more };
          stack.send({ method, uri, headers }, (reply) => reply.status >= 200 && resolve(reply));
          if (method === "ACK") resolve();
        });
    }
    const [alice, bob] = [await phoneOf("alice"), await phoneOf("bob")];
    for (const [user, ask] of Object.entries({ alice, bob })) {
      expect((await ask("REGISTER", `sip:${server}`, 1, { to: { uri: `sip:${user}@example.test` } })).status).toBe(200);
    }
    const { headers } = await alice("INVITE", `sip:bob@${server}`, 2, { to: { uri: "sip:bob@example.test" } });
    const dialog = () => ({ to: headers.to, route: structuredClone(headers["record-route"]).reverse() });
    await alice("ACK", headers.contact[0].uri, 2, dialog());
    expect((await alice("BYE", headers.contact[0].uri, 3, dialog())).status).toBe(200);
    expect(received.toSorted()).toEqual(["bob ACK", "bob BYE", "bob INVITE"]);
  });
}
