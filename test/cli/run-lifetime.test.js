import { closeSync, openSync } from "node:fs";
import { expect } from "vitest";
import { carryCall } from "../support/calls.js";
import { KEMIST, test } from "../support/process.js";
import { answering, eventually, probe, proxy } from "../support/scripts.js";

const WRITE_BACK = "modules:\n  usrloc:\n    db_mode: 2\n    timer_interval: 3600\n";

/** For a server whose start-up text cannot be seen. */
function answers(phone) {
  return eventually(() => phone.final(phone.send("OPTIONS", "sip:probe@example.test"), 100));
}

/** Starts the launcher, and returns it with the id of its child as soon as that exists. */
async function launch(shell, script) {
  const preload = shell.site.write("preload.cjs", 'if (process.send) console.log("child", process.pid);');
  const env = { ...process.env, NODE_OPTIONS: `--require "${preload}"`, FORCE_COLOR: "0" };
  const launcher = shell.start(process.execPath, [KEMIST, "run", script, ...shell.listen], { env });
  await launcher.prints(/child \d+\n/);
  return { launcher, childId: Number(/child (\d+)/.exec(launcher.stdout)[1]) };
}

test("SIGTERM lets a ringing call be answered, and flushes write-back storage", async ({ site, shell }) => {
  site.write("route.js", proxy());
  const server = await shell.serve(site.write("kemist.yaml", WRITE_BACK));
  const [alice, bob] = [await shell.phone("alice"), await shell.phone("bob")];
  await bob.register();
  const invite = alice.invite(bob.aor);
  const ringing = await bob.answer("INVITE", 180);
  expect(site.sql("select username from location")).toEqual([]);

  server.signal("SIGTERM");
  await eventually(async () => expect((await alice.ask("MESSAGE", `sip:nobody@${alice.domain}`)).status).toBe(503));
  bob.reply(ringing, 200);
  expect((await alice.final(invite)).status).toBe(200);
  expect(await server.gone).toBe(0);
  expect(site.sql("select username from location")).toEqual([{ username: "bob" }]);
});

test.for([
  ["Ctrl-C, which reaches every process,", (server) => server.killGroup("SIGINT"), 0],
  ["the death of the launcher", (server) => (server.signal("SIGKILL"), server.gone), "SIGKILL"],
])("%s ends the server and flushes storage", async ([, end, code], { site, shell }) => {
  site.write("route.js", proxy());
  const server = await shell.serve(site.write("kemist.yaml", WRITE_BACK));
  await (await shell.phone("bob")).register();
  expect(await end(server)).toBe(code);
  expect(site.sql("select username from location")).toEqual([{ username: "bob" }]);
});

test("a server whose launcher dies during the start does not stay behind", async ({ site, shell }) => {
  const { launcher } = await launch(shell, site.write("route.js", proxy()));
  launcher.signal("SIGKILL");
  await eventually(() => expect(launcher.isGone).toBe(true));
});

test("SIGHUP reloads a script that has not changed", async ({ site, shell }) => {
  const server = await shell.serve(site.write("route.js", `let count = 0;\n${answering('"Run " + ++count')}`));
  const alice = await site.phone("alice");
  expect([await probe(alice), await probe(alice)]).toEqual(["200 Run 1", "200 Run 2"]);
  server.signal("SIGHUP");
  await server.prints("reloaded route.js");
  expect(await probe(alice)).toBe("200 Run 1");
});

test("the launcher restarts a server that was killed, with its bindings", async ({ site, shell }) => {
  const { launcher, childId } = await launch(shell, site.write("route.js", proxy()));
  await launcher.listens();
  const [alice, bob] = [await shell.phone("alice"), await shell.phone("bob")];
  await bob.register();
  process.kill(childId, "SIGKILL");
  await launcher.listens({ times: 2 });
  expect(launcher.stderr).toContain("the server died (SIGKILL), and is restarted");
  await carryCall(alice, bob);
  expect(await launcher.stop()).toBe(0);
});

test("a server goes on when the pipes of its output are closed", async ({ site, shell }) => {
  site.write("route.js", answering('"OK"', 'KSR.err("for nobody");'));
  const server = shell.kemist("run", site.write("kemist.yaml", "children: 4\n"), ...shell.listen);
  for (const pipe of [server.child.stdout, server.child.stderr]) pipe.destroy();
  const alice = await site.phone("alice");
  await answers(alice);
  expect(await probe(alice)).toBe("200 OK");
  expect(await server.stop()).toBe(0);
});

test("a server goes on when its output is read-only", async ({ site, shell }) => {
  const script = site.write("route.js", answering('"OK"', 'KSR.err("for nobody");'));
  const file = openSync(site.write("output", ""), "r");
  const args = [KEMIST, "run", script, ...shell.listen];
  const server = shell.start(process.execPath, args, { stdio: ["ignore", file, file] });
  closeSync(file);
  const alice = await site.phone("alice");
  await answers(alice);
  expect(await probe(alice)).toBe("200 OK");
  expect(await server.stop()).toBe(0);
});

test("a log that nobody reads holds up neither requests nor the shutdown", async ({ site, shell }) => {
  const server = await shell.serve(site.write("route.js", answering('"OK"', 'KSR.err("x".repeat(4000));')));
  server.signal("SIGHUP");
  await server.prints("reloaded route.js");
  server.child.stderr.pause();
  const alice = await site.phone("alice");
  for (let count = 0; count < 300; count++) expect(await probe(alice)).toBe("200 OK");
  server.signal("SIGTERM");
  expect(await server.exited).toBe(0);
});

test("the launcher restarts a server whose script has aborted V8", async ({ site, shell }) => {
  const abort = 'if (KSR.is_MESSAGE()) "x".repeat(2 ** 28).split("");';
  site.write("route.js", answering('"OK"', abort));
  const launcher = await shell.serve(site.write("kemist.yaml", "script_time_limit: 20000\n"));
  const alice = await site.phone("alice");
  alice.send("MESSAGE", "sip:bob@example.test");
  await launcher.listens({ times: 2 });
  expect(launcher.stderr).toMatch(/the server died \(SIG\w+\), and is restarted/);
  expect(await probe(alice)).toBe("200 OK");
});
