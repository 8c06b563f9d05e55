import { once } from "node:events";
import { existsSync, linkSync, readFileSync, statSync } from "node:fs";
import { connect } from "node:net";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import * as fc from "fast-check";
import { expect } from "vitest";
import { callServer } from "../../../runtime/control/client.ts";
import { respond } from "../../../runtime/control/json-rpc.ts";
import { linesOf } from "../../../runtime/control/lines.ts";
import { findSockets } from "../../../runtime/control/places.ts";
import { ControlServer, MAX_REQUEST_BYTES } from "../../../runtime/control/server.ts";
import { test as base } from "../../support/site.js";

const echo = (method, params) => (method === "echo" ? params : Promise.reject(new Error("broken")));
const request = (fields) => JSON.stringify({ jsonrpc: "2.0", method: "echo", ...fields });

const test = base.extend({
  path: ({ site }, use) => use(join(site.directory, "control.sock")),
  control: async ({ path }, use) => {
    const control = await ControlServer.open(path, echo);
    await use(control);
    await control.close();
  },
});

/** Sends text, closes the sending side, and returns all responses. */
async function converse({ path }, input) {
  return (await text(connect(path).end(input))).split("\n").slice(0, -1).map(JSON.parse);
}

test("only the owner can open the socket, whatever the umask", async ({ path }) => {
  const umask = process.umask(0);
  const control = await ControlServer.open(path, echo);
  expect(process.umask(umask)).toBe(0);
  expect(statSync(path).mode & 0o777).toBe(0o600);
  await control.close();
  expect(existsSync(path)).toBe(false);
});

test("requests are answered in order, batches as one, and notifications not at all", async ({ control }) => {
  const lines = [request({ params: ["é"], id: 1 }), "", request({}), `[${request({ id: "b" })},${request({})}]`];
  expect(await converse(control, lines.join("\r\n"))).toEqual([
    { jsonrpc: "2.0", result: ["é"], id: 1 },
    [{ jsonrpc: "2.0", result: [], id: "b" }],
  ]);
});

test.for([
  ["{", -32700, null],
  ["[]", -32600, null],
  ["null", -32600, null],
  [request({ jsonrpc: "1.0", id: 4 }), -32600, 4],
  [request({ params: "text", id: 4 }), -32600, 4],
  [request({ id: {} }), -32600, null],
  [request({ method: "other", id: 4 }), -32603, 4],
])("%s gets the error %i, and the next line its answer", async ([line, code, id], { control }) => {
  const responses = await converse(control, `${line}\n${request({ id: 5 })}\n`);
  expect(responses).toMatchObject([{ error: { code }, id }, { id: 5 }]);
});

test("a line that is too long ends its connection alone", async ({ control }) => {
  const [{ error }] = await converse(control, "x".repeat(MAX_REQUEST_BYTES + 1));
  expect(error.message).toContain("bytes at most");
  expect(await callServer(control.path, "echo", [1])).toEqual([1]);
});

test("closing waits for a command that runs, but not for an idle client", async ({ path }) => {
  const [begun, result] = [Promise.withResolvers(), Promise.withResolvers()];
  const control = await ControlServer.open(path, () => (begun.resolve(), result.promise));
  const idle = once(connect(path).resume(), "close");
  const call = callServer(path, "slow", []);
  await begun.promise;
  const closed = control.close();
  result.resolve("done");
  expect(await call).toBe("done");
  await Promise.all([closed, idle]);
});

test("a stale socket is replaced, but neither a live one nor a file", async ({ site, path }) => {
  const first = await ControlServer.open(path, echo);
  await expect(ControlServer.open(path, echo)).rejects.toThrow("another server is using it");
  const stale = join(site.directory, "stale.sock");
  linkSync(path, stale);
  await first.close();
  await expect(callServer(stale, "echo", [])).rejects.toThrow("no server is running there");
  const second = await ControlServer.open(stale, echo);
  expect(await callServer(stale, "echo", [2])).toEqual([2]);
  await second.close();

  const file = site.write("notes.txt", "kept");
  await expect(ControlServer.open(file, echo)).rejects.toThrow("in the way");
  expect(readFileSync(file, "utf8")).toBe("kept");
  await expect(ControlServer.open(path + "x".repeat(100), echo)).rejects.toThrow("103 bytes at most");
});

test.for([
  ["its path is too long", `${"deep/".repeat(25)}route.js`, []],
  ["it cannot be written", "route.js", ["route.js.sock/obstacle"]],
])("a socket is found in the spare folder if %s", async ([, name, obstacles], { site }) => {
  const file = site.write(name, "");
  for (const obstacle of obstacles) site.write(obstacle, "");
  const control = await ControlServer.openFor(file, echo);
  const found = [await findSockets(dirname(file)), await findSockets(dirname(file), "route.js")];
  const { mode } = statSync(dirname(control.path));
  await control.close();
  expect(found).toEqual([[control.path], [control.path]]);
  expect(mode & 0o777).toBe(0o700);
});

test("lines are the same however the bytes are cut", async () => {
  const line = fc.string({ unit: "grapheme" });
  await fc.assert(
    fc.asyncProperty(fc.array(line), fc.integer({ min: 1, max: 9 }), async (lines, size) => {
      const bytes = Buffer.from(lines.map((it) => `${it}\n`).join(""));
      const count = Math.ceil(bytes.length / size);
      const chunks = Array.from({ length: count }, (_, index) => bytes.subarray(index * size, (index + 1) * size));
      expect(await Array.fromAsync(linesOf(chunks, 1000))).toEqual(lines);
    }),
  );
});

test("whatever is not a request gets an error", async () => {
  await fc.assert(
    fc.asyncProperty(fc.oneof(fc.json(), fc.string()), async (line) => {
      for (const { error } of [JSON.parse(await respond(line, echo))].flat()) expect(error.code).toBeLessThan(-32000);
    }),
  );
});
