import { describe, expect } from "vitest";
import { test } from "../../support/site.js";
import { DEVICE, probe, startRegistrar } from "./registrar-site.js";

describe("Path", () => {
  test("a call goes by way of the edge proxy, past this server's own hop", async ({ site }) => {
    const bob = await startRegistrar(site, { registrar: { use_path: 1, path_check_local: 1 } });
    const edge = await site.phone("edge");
    const Path = ["<sip:example.test;lr>", `<sip:${edge.hostPort};lr>`, "<sip:inner;lr>"];
    expect((await bob.register({ Path, Supported: "path" })).values("Path")).toEqual(Path);
    (await site.phone("alice")).invite(bob.aor);
    const invite = await edge.answer("INVITE");
    expect([invite.uri, invite.values("Route")]).toEqual([bob.contact, Path.slice(1)]);
  });

  test.for([
    [0, "path", 200, false],
    [1, null, 200, false],
    [1, "path", 200, true],
    [2, null, 420, true],
  ])("path_mode %i with Supported: %s gives %i", async ([path_mode, Supported, status, isRepeated], { site }) => {
    const bob = await startRegistrar(site, { registrar: { use_path: 1, path_mode } });
    const reply = await bob.register({ Path: "<sip:edge;lr>", Supported });
    expect([reply.status, reply.header("Path") !== undefined]).toEqual([status, isRepeated]);
    expect(await probe(bob)).toEqual(status === 200 ? [bob.contact] : -1);
  });

  test("a Path that is malformed or strict gets 400", async ({ site }) => {
    const bob = await startRegistrar(site, { registrar: { use_path: 1 } });
    for (const Path of ["<sip:edge", "<sip:edge>", ""])
      expect((await bob.register({ Path, Supported: "path" })).status).toBe(400);
  });

  test("path_use_received takes the address that the edge proxy saw", async ({ site }) => {
    const bob = await startRegistrar(site, {
      probe: '[R.lookup("location"), get("$bf")]',
      registrar: { use_path: 1, path_mode: 0, path_use_received: 1 },
      usrloc: { nat_bflag: 6 },
    });
    const reply = await bob.register({ Path: "<sip:edge;lr;received=sip:127.0.0.4:5%3Btransport%3Dtcp>" });
    expect(reply.header("Contact")).toContain(';received="sip:127.0.0.4:5;transport=tcp"');
    expect(await probe(bob)).toEqual([1, 64]);
    const forged = await bob.register({ Path: "<sip:edge;lr;received=sip:h%0D%0AX-Forged:%201>" });
    expect(forged.text).not.toContain("X-Forged");
  });
});

describe("GRUU", () => {
  const gruu = (reply, kind) => new RegExp(`${kind}-gruu="([^"]*)"`).exec(reply.header("Contact"))?.[1];

  test.for([0, 3])(
    "both GRUUs lead to their device alone, wherever it moves, in mode %i",
    async (db_mode, { site }) => {
      const bob = await startRegistrar(site, { usrloc: { db_mode } });
      const reply = await bob.register({ Contact: `<sip:first@h>;${DEVICE}`, Supported: "gruu" });
      const [publicGruu, temporary] = [gruu(reply, "pub"), gruu(reply, "temp")];
      expect(publicGruu).toBe("sip:bob@example.test;gr=urn:uuid:1");
      expect(temporary).toMatch(/^sip:uloc-[\w-]+@example.test;gr$/);
      await bob.register({ Contact: `<sip:moved@h>;${DEVICE}` });
      await bob.register({ Contact: '<sip:other@h>;+sip.instance="<urn:uuid:2>"' });
      expect([await probe(bob, publicGruu), await probe(bob, temporary)]).toEqual([["sip:moved@h"], ["sip:moved@h"]]);
      expect([await probe(bob, `${bob.aor};gr=urn:uuid:9`), await probe(bob, temporary.replace("-1-", "-2-"))]).toEqual(
        [-1, -1],
      );
      await bob.register({ Contact: `<sip:moved@h>;${DEVICE}`, Expires: 0 });
      expect(await probe(bob, temporary)).toBe(-1);
    },
  );

  test.for([
    [1, null],
    [0, "gruu"],
  ])("gruu_enabled %i with Supported: %s gives none", async ([gruu_enabled, Supported], { site }) => {
    const bob = await startRegistrar(site, { registrar: { gruu_enabled } });
    const reply = await bob.register({ Contact: `<sip:a@h>;${DEVICE}`, Supported });
    expect(reply.header("Contact")).toBe(`<sip:a@h>;expires=600;${DEVICE}`);
  });
});

describe("outbound", () => {
  const flow = (regId, user = "a") => ({
    Contact: `<sip:${user}@h>;${DEVICE};reg-id=${regId}`,
    Supported: "outbound, path",
  });
  const proxied = (phone) => ({
    Via: [`SIP/2.0/UDP ${phone.hostPort};branch=z9hG4bK${Math.random()}`, "SIP/2.0/UDP h;branch=z9hG4bK1"],
  });
  const registrar = { outbound_mode: 1, flow_timer: 25, use_path: 1 };

  test("each reg-id of a device is a flow of its own", async ({ site }) => {
    const bob = await startRegistrar(site, { registrar });
    await bob.register(flow(1));
    await bob.register(flow(2));
    const reply = await bob.register(flow(1, "b"));
    expect(reply.values("Contact")).toEqual([
      `<sip:b@h>;expires=600;${DEVICE};reg-id=1`,
      `<sip:a@h>;expires=600;${DEVICE};reg-id=2`,
    ]);
    expect(["Supported", "Require", "Flow-Timer"].map((name) => reply.header(name))).toEqual([
      "outbound",
      "outbound",
      "25",
    ]);
    expect((await bob.register()).header("Require")).toBeUndefined();
    expect((await bob.register({ ...flow(1), Contact: [flow(1).Contact, flow(2).Contact] })).status).toBe(400);
  });

  test("a flow through a proxy needs its ob parameter", async ({ site }) => {
    const bob = await startRegistrar(site, { registrar });
    expect((await bob.register({ ...flow(1), ...proxied(bob), Path: "<sip:edge;lr>" })).status).toBe(439);
    expect((await bob.register({ ...flow(1), ...proxied(bob), Path: "<sip:edge;lr;ob>" })).status).toBe(200);
  });

  test.for([0, 1])("regid_mode %i decides about a reg-id that nobody vouches for", async (regid_mode, { site }) => {
    const bob = await startRegistrar(site, { registrar: { ...registrar, regid_mode } });
    const reply = await bob.register({ ...flow(1), ...proxied(bob), Supported: null });
    expect(reply.header("Contact").includes("reg-id")).toBe(regid_mode === 1);
  });

  test("it can be required", async ({ site }) => {
    const bob = await startRegistrar(site, { registrar: { outbound_mode: 2 } });
    const reply = await bob.register();
    expect([reply.status, reply.header("Require"), (await bob.register(flow(1))).status]).toEqual([
      421,
      "outbound",
      200,
    ]);
  });

  test("a flow timer without outbound stops the start", async ({ site }) => {
    await expect(startRegistrar(site, { registrar: { flow_timer: 25 } })).rejects.toThrow(
      "needs registrar.outbound_mode",
    );
  });
});
