import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { VERSION } from "../../runtime/version.ts";
import { carryCall } from "../support/calls.js";
import { test } from "../support/process.js";
import { answering, probe, proxy } from "../support/scripts.js";
import { freePort } from "../support/site.js";

const CFG = `#!KAMAILIO
listen=udp:127.0.0.1:@PORT@
loadmodule "sl.so"
loadmodule "kemix.so"
loadmodule "app_jsdt.so"
modparam("app_jsdt", "load", "office.js")
cfgengine "jsdt"
`;

/** Expects a failure that is told in one line, and returns that line. */
async function complaint(program) {
  const { code, stdout, stderr } = await program.result();
  expect({ code, stdout, stderr }).toEqual({ code: 1, stdout: "", stderr: expect.stringMatching(/^kemist: .+\n$/) });
  return stderr;
}

test("a script alone carries a call from UDP to TCP", async ({ site, shell }) => {
  const script = site.write("route.js", proxy());
  const server = await shell.serve("route.js");
  const [alice, bob] = [await shell.phone("alice"), await shell.phone("bob", { transport: "tcp" })];
  await bob.register();
  await carryCall(alice, bob);
  expect(await server.stop()).toBe(0);
  expect(server.stdout).toBe(
    `Kemist ${VERSION} listens on udp:127.0.0.1:${site.port}, tcp:127.0.0.1:${site.port}\n` +
      `Edit ${script} to change the routing. It reloads on save.\n`,
  );
});

test("a kemist.yaml names its script, and --listen replaces its listeners", async ({ site, shell }) => {
  site.write("etc/office.js", answering('KSR.kx.get_def("SITE")'));
  site.write("etc/kemist.yaml", `script: office.js\nlisten: 127.0.0.1:${await freePort()}\ndefines:\n  SITE: berlin\n`);
  const sockets = [`tcp:127.0.0.1:${await freePort()}`, `udp:127.0.0.1:${site.port}`];
  const server = await shell.kemist("run", "etc/kemist.yaml", "-l", sockets[0], "--listen", sockets[1]).listens();
  expect(server.stdout).toContain(`listens on ${sockets.join(", ")}\n`);
  expect(await probe(await site.phone("alice"))).toBe("200 berlin");
});

test("a kamailio.cfg says where to listen, and sees what -A defines", async ({ site, shell }) => {
  site.write("etc/office.js", answering('KSR.kx.get_def("SITE")'));
  site.write("etc/kamailio.cfg", CFG);
  await shell.kemist("run", "etc/kamailio.cfg", "-A", "SITE=a=b").listens();
  expect(await probe(await site.phone("alice"))).toBe("200 a=b");
});

test.for([
  ["udp", (port) => createSocket("udp4").bind(port, "127.0.0.1")],
  ["tcp", (port) => createServer().listen(port, "127.0.0.1")],
])("a %s port in use gets one line", async ([protocol, occupy], { site, shell }) => {
  const socket = occupy(site.port);
  onTestFinished(() => socket.close());
  await once(socket, "listening");
  site.write("route.js", proxy());
  const line = await complaint(shell.kemist("run", "route.js", ...shell.listen));
  expect(line).toMatch(new RegExp(`${protocol}:127.0.0.1:${site.port}.* in use`));
});

test("a missing file of any kind gets one line", async ({ shell }) => {
  const names = ["missing.js", "missing.yaml", "missing.cfg"];
  const lines = await Promise.all(names.map((name) => complaint(shell.kemist("run", name, ...shell.listen))));
  expect(lines).toEqual(names.map((name) => expect.stringContaining(name)));
});

test("a script with a syntax error gets its file and line", async ({ site, shell }) => {
  site.write("route.js", "function ksr_request_route() {\n  let = ;\n}\n");
  expect(await complaint(shell.kemist("run", "route.js", ...shell.listen))).toContain("route.js:2:");
});

test.for([
  [["run", "--lisen", "127.0.0.1"], /'--lisen'.*Did you mean --listen\?/],
  [["run", "route.js", "--listen", "udp:127.0.0.1:70000"], /--listen.*70000/],
  [["user", "add"], /missing required argument 'user'/],
])("the bad command line %j gets one line", async ([args, cause], { site, shell }) => {
  site.write("route.js", proxy());
  expect(await complaint(shell.kemist(...args))).toMatch(cause);
});

test("--help, --version and user end by themselves", async ({ site, shell }) => {
  const commands = [["--help"], ["--version"], ["user", "list", "--database", `sqlite://${join(site.directory, "a")}`]];
  const outputs = await Promise.all(commands.map((args) => shell.kemist(...args).succeeds()));
  expect(outputs).toEqual([expect.stringMatching(/^Usage: kemist .* run .* user /s), `${VERSION}\n`, ""]);
});
