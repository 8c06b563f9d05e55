import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { commandsOf, findControl } from "../../cli/control.ts";
import { callServer } from "../../runtime/control/client.ts";
import { test } from "../support/process.js";
import { answering } from "../support/scripts.js";
import { freePort } from "../support/site.js";

const SCRIPT = answering('"OK"');
const TABLE = 'modules:\n  htable:\n    htable: "calls=>size=4"\n';

test("commands take their declared arguments, by position or by name", async ({ site }) => {
  await site.start(SCRIPT, { htable: { htable: "calls=>size=4" } });
  const call = commandsOf(site.engine);
  await call("htable.sets", { value: "busy", key: "bob", htable: "calls" });
  expect(await call("htable.get", ["calls", "bob"])).toMatchObject({ item: { value: "busy" } });
  for (const params of [["calls"], ["calls", "bob", 1], ["calls", null], { htable: "calls", name: "bob" }]) {
    const message = "htable.get takes these strings or numbers: htable, key";
    await expect(call("htable.get", params)).rejects.toMatchObject({ code: -32602, message });
  }
  await expect(call("htable.get", ["other", "bob"])).rejects.toMatchObject({ code: -32602 });
  for (const method of ["htable.gte", "ul.dump", "constructor"]) {
    await expect(call(method, [])).rejects.toMatchObject({ code: -32601 });
  }
});

test("the socket lies beside the file, is taken over after kill -9, and goes at shutdown", async ({ site, shell }) => {
  site.write("route.js", SCRIPT);
  const config = site.write("kemist.yaml", TABLE);
  await (await shell.serve(config)).killGroup();
  await expect(findControl({ config })).rejects.toThrow("no server is running");
  const server = await shell.serve(config);
  expect(await findControl({ config })).toBe(`${config}.sock`);
  expect(await callServer(`${config}.sock`, "htable.listTables", [])).toMatchObject([{ name: "calls" }]);

  const twin = await shell.kemist("run", config, "--listen", `${site.host}:${await freePort()}`).listens();
  await twin.prints("another server is using it");
  await twin.stop();
  expect(existsSync(`${config}.sock`)).toBe(true);
  expect(await server.stop()).toBe(0);
  expect(existsSync(`${config}.sock`)).toBe(false);
});

test("a setting names the socket, and a flag overrides it", async ({ site, shell }) => {
  site.write("etc/route.js", SCRIPT);
  const config = site.write("etc/kemist.yaml", `control_socket: named\n${TABLE}`);
  await shell.serve(config);
  expect(await findControl({ config })).toBe(join(site.directory, "etc/named"));
  expect(await callServer(await findControl({ config }), "htable.listTables", [])).toHaveLength(1);

  const listen = ["--listen", `${site.host}:${await freePort()}`];
  const refused = await shell.kemist("run", config, ...listen).result();
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("another server is using it") });
  await shell.kemist("run", config, ...listen, "--control-socket", "flagged").listens();
  expect(await callServer(join(site.directory, "flagged"), "htable.listTables", [])).toHaveLength(1);
});
