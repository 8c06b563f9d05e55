import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { carryCall, registerWith } from "../support/calls.js";
import { test } from "../support/process.js";

/** Tries each way of making a proxy send a request to an address of the caller's choice. */
async function expectNoRelay(shell) {
  const [caller, victim] = [await shell.phone("mallory"), await shell.phone("victim")];
  const [own, foreign] = [`<sip:${caller.domain};lr>`, `<sip:${victim.hostPort};lr>`];
  const targets = [
    [victim.contact, null],
    [victim.contact, own],
    [victim.contact, `<sip:${caller.domain};lr;ftag=t-mallory>`],
    [`sip:victim@${caller.domain}`, foreign],
    [`sip:victim@${caller.domain}`, [own, foreign]],
    [`sip:${caller.domain};lr`, `<${victim.contact}>`],
    [`sip:victim@${caller.domain};maddr=127.0.0.1;alias=127.0.0.1~${victim.port}~1`, own],
  ];
  for (const method of ["ACK", "INVITE", "MESSAGE", "PRACK", "BYE", "CANCEL"]) {
    for (const [uri, Route] of targets) {
      for (const To of [`<${uri}>`, `<${uri}>;tag=forged`]) {
        const request = caller.send(method, uri, { Route, To });
        if (method === "ACK") continue;
        const reply = await caller.final(request);
        expect(reply.status, request.text).toBeOneOf([403, 404, 407, 481]);
        if (method === "INVITE") caller.acknowledge(request, reply);
      }
    }
  }
  expect(await victim.collect()).toEqual([]);
}

test("anybody may register until there is a user, and nobody may relay", async ({ site, shell }) => {
  const server = await shell.serve();
  const address = `127.0.0.1:${site.port}`;
  expect(server.stdout).toContain(`listens on udp:${address}, tcp:${address}\n`);
  expect(server.stdout).toContain(`Edit ${join(site.directory, "default-route.js")} `);
  expect(server.stdout).toMatch(new RegExp(`Server +${address} .*Account +sip:alice@${address}.*Password +none`, "s"));
  const [alice, bob] = [await shell.phone("alice"), await shell.phone("bob", { transport: "tcp" })];
  expect((await bob.register()).status).toBe(200);
  await carryCall(alice, bob);
  await expectNoRelay(shell);

  await shell.kemist("user", "add", "alice", "secret").succeeds();
  expect((await bob.register()).status).toBe(401);
  expect((await registerWith(alice, "wrong")).status).toBe(401);
  expect((await registerWith(alice, "secret")).status).toBe(200);
  await carryCall(alice, bob, "secret");
  await expectNoRelay(shell);
  expect(server.stderr).toBe("");
});

test("an advertised address asks for passwords from the start", async ({ site, shell }) => {
  const server = await shell.kemist("run", "--listen", `udp:127.0.0.1:${site.port} advertise 192.0.2.1:5070`).listens();
  expect(server.stdout).toMatch(/Server +192\.0\.2\.1:5070 .*Password +the one that you give/s);
  expect((await (await shell.phone("alice")).register()).status).toBe(401);
});

test("bindings and an edit of the script survive kill -9", async ({ site, shell }) => {
  const server = await shell.serve();
  const [alice, bob] = [await shell.phone("alice"), await shell.phone("bob")];
  const script = readFileSync(join(site.directory, "default-route.js"), "utf8");
  site.write("default-route.js", script.replace("// if (", "if ("));
  expect((await bob.register()).status).toBe(200);
  await server.killGroup("SIGKILL");

  await shell.serve();
  alice.invite(`sip:100@${alice.domain}`);
  expect((await bob.next("INVITE")).uri).toBe(bob.contact);
});
