import { expect } from "vitest";
import { test as base } from "../../../support/site.js";

const SCRIPT = `function ksr_request_route() {
  if (KSR.hdr.is_present("X-Flag") > 0) KSR.setbflag(9);
  if (KSR.pv.get("$fU") === "bob") KSR.pua.pua_set_publish();
  KSR.registrar.save("location", 0);
}`;

const test = base.extend({
  server: async ({ site }, use) => use(await site.phone("presence")),
  bob: async ({ site }, use) => use(await site.phone("bob")),
  start: ({ site, server }, use) =>
    use((settings) =>
      site.start(SCRIPT, {
        usrloc: { db_mode: 1 },
        pua: { outbound_proxy: server.contact },
        pua_usrloc: { default_domain: "example.test", ...settings },
      }),
    ),
});

const summary = (publish) => [publish.header("SIP-If-Match"), publish.header("Expires"), publish.body !== ""];

test("a marked registration is published, refreshed and withdrawn", async ({ site, server, bob, start }) => {
  await start({ entity_prefix: "pres" });
  await (await site.phone("carol")).register();
  await bob.register();
  const first = await server.answer("PUBLISH", 200, { "SIP-ETag": "one", Expires: 600 });
  expect([first.uri, first.header("Event"), ...summary(first)]).toEqual([bob.aor, "presence", undefined, "601", true]);
  expect(first.body).toMatch(/entity="pres:bob@example.test".*<basic>open</);
  await bob.register();
  expect(summary(await server.answer("PUBLISH", 200, { "SIP-ETag": "two" }))).toEqual(["one", "601", false]);
  await bob.register({ Expires: 0 });
  expect(summary(await server.answer("PUBLISH"))).toEqual(["two", "0", false]);
});

test("a short grant is refreshed, 412 starts anew, and 423 is followed", async ({ site, server, bob, start }) => {
  await start();
  await bob.register();
  await server.answer("PUBLISH", 200, { "SIP-ETag": "one", Expires: 100 });
  await site.advance(68_100);
  expect(summary(await server.answer("PUBLISH", 412))).toEqual(["one", "533", false]);
  expect(summary(await server.answer("PUBLISH", 423, { "Min-Expires": 900 }))).toEqual([undefined, "533", true]);
  expect(summary(await server.answer("PUBLISH", 200, { "SIP-ETag": "two" }))).toEqual([undefined, "900", true]);
  await site.advance(533_100);
  expect(summary(await server.answer("PUBLISH"))).toEqual(["two", "0", false]);
});

test("what was published before a restart is withdrawn after it", async ({ site, server, bob, start }) => {
  await start();
  await bob.register();
  await server.answer("PUBLISH", 200, { "SIP-ETag": "one" });
  await expect.poll(() => site.sql("select pres_uri, etag from pua")).toEqual([{ pres_uri: bob.aor, etag: "one" }]);
  await site.stop();
  await start();
  await bob.register({ Expires: 0 });
  expect(summary(await server.answer("PUBLISH"))).toEqual(["one", "0", false]);
  await expect.poll(() => site.sql("select * from pua")).toEqual([]);
});

test("branch_flag chooses the contacts", async ({ site, server, bob, start }) => {
  await start({ branch_flag: 9 });
  await bob.register();
  await (await site.phone("carol")).register({ "X-Flag": 1 });
  expect((await server.answer("PUBLISH")).uri).toBe("sip:carol@example.test");
});

test("the domain must be known", async ({ start }) => {
  await expect(start({ default_domain: "" })).rejects.toThrow("pua_usrloc.default_domain must name");
});

test("pua.cleanup removes what expired while the server was down", async ({ site, server, bob, start }) => {
  await start();
  await bob.register();
  await server.answer("PUBLISH", 200, { "SIP-ETag": "one" });
  await expect.poll(() => site.sql("select * from pua")).toHaveLength(1);
  await site.stop();
  await site.advance(700_000);
  await start();
  await site.rpc("pua.cleanup");
  expect(site.sql("select * from pua")).toEqual([]);
});
