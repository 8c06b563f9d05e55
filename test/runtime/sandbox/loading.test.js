import { renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import { answering, eventually, logged, probe, proxy } from "../../support/scripts.js";
import { test } from "../../support/site.js";

const importing = (from) => `import { word } from "${from}";\nexport ${answering("word")}`;
const becomes = (phone, answer) => eventually(async () => expect(await probe(phone)).toBe(answer));

describe("a script can be", () => {
  test("a TypeScript module whose errors name the author's lines", async ({ site }) => {
    site.write(
      "lib/words.ts",
      'export enum Word { Yes = "yes" }\n\nexport function fail(n: number): never {\n  throw new Error("no " + n);\n}',
    );
    const before = 'const user: unknown = KSR.pv.get("$rU"); if (user === "bad") fail(1);';
    await site.start(
      `import { fail, Word } from "./lib/words.ts";\nexport ${answering("Word.Yes", before)}`,
      {},
      { file: "route.ts" },
    );
    const alice = await site.phone("alice");
    expect(await probe(alice)).toBe("200 yes");
    expect(await probe(alice, "bad")).toMatch(/^500/);
    await logged(site, /lib\/words.ts:4:\d+ {2}Error: no 1 \(called from route.ts:2:\d+\)/);
  });

  test("a classic file that imports JSON, requires a file, or assigns its route to a constant", async ({ site }) => {
    site.write("plan.json", '{ "word": "json" }');
    site.write("old.js", 'exports.word = "required";');
    const alice = await site.phone("alice");
    for (const [script, word] of [
      [`import plan from "./plan.json";\n${answering("plan.word")}`, "json"],
      [`var old = require("./old.js");\n${answering("old.word")}`, "required"],
      ['sloppy = "const"; const ksr_request_route = () => KSR.sl.sl_send_reply(200, sloppy);', "const"],
    ]) {
      await site.start(script);
      expect(await probe(alice)).toBe(`200 ${word}`);
      await site.stop();
    }
  });

  test("saved with a byte-order mark, CRLF, in UTF-16 or in Windows-1252", async ({ site }) => {
    const text = answering('"Grüße"').replaceAll("\n", "\r\n");
    const alice = await site.phone("alice");
    const utf16 = Buffer.from(`\ufeff${text}`, "utf16le");
    for (const bytes of [
      Buffer.from(`\ufeff${text}`),
      utf16,
      Buffer.from(utf16).swap16(),
      Buffer.from(text, "latin1"),
    ]) {
      await site.start(bytes);
      expect(await probe(alice)).toBe("200 Grüße");
      await site.stop();
    }
  });
});

describe("a script is refused", () => {
  const refusals = {
    "with a syntax error": ["\n\nfunction ksr_request_route( {{", /^route.js:3:\d+ /],
    "without a request route": ["function other() {}", /no function ksr_request_route/],
    "if it throws as it loads": [`\nnull.x;\n${answering(1)}`, /^route.js:2:\d+ {2}TypeError/],
    "if it never finishes loading": [`for (;;) {}\n${answering(1)}`, /script_time_limit/],
    "if it imports from Node": [importing("node:fs"), /^route.js:1:\d+ .*only files inside its own folder/],
    "for an unknown event": [
      `\nKSR.event_route("usrloc:contact-expird", () => {});\n${answering(1)}`,
      /^route.js:2:\d+ .*Did you mean usrloc:contact-expired\?/,
    ],
  };
  for (const [name, [script, problem]] of Object.entries(refusals)) {
    test(name, ({ site }) => expect(site.start(script)).rejects.toThrow(problem));
  }

  test("if it imports from outside its folder, directly or through a link", async ({ site }) => {
    const secret = site.write("secret.js", 'export const word = "secret";');
    site.write("inner/keep", "");
    symlinkSync(secret, join(site.directory, "inner/link.js"));
    for (const from of ["../secret.js", secret, "./link.js"]) {
      await expect(site.start(importing(from), {}, { file: "inner/route.js" })).rejects.toThrow(
        /inside its own folder/,
      );
    }
  });
});

test("an unknown KSR function is a warning at load, and an error with a suggestion when it is called", async ({
  site,
}) => {
  await site.start(answering('"OK"', '\n  if (KSR.is_REGISTER()) KSR.registrar.sav("location");'));
  const problem = "route.js:2:\\d+  KSR.registrar.sav is not a function. Did you mean KSR.registrar.save\\?";
  await logged(site, new RegExp(`WARNING script: ${problem}`));
  const alice = await site.phone("alice");
  expect(await probe(alice)).toBe("200 OK");
  expect((await alice.register()).status).toBe(500);
  await logged(site, new RegExp(`ERROR script: ${problem}`));
});

describe("on save", () => {
  test("an edit of a file that is imported indirectly takes effect, also when it is saved by renaming", async ({
    site,
  }) => {
    site.write("a.js", 'export { word } from "./b.js";');
    const b = site.write("b.js", 'export const word = "one";');
    await site.start(importing("./a.js"));
    const alice = await site.phone("alice");
    site.write("b.js", 'export const word = "two";');
    await becomes(alice, "200 two");
    renameSync(site.write("b.js~", 'export const word = "three";'), b);
    await becomes(alice, "200 three");
  });

  test("a broken or missing file leaves the old version in use until it is mended", async ({ site }) => {
    await site.start(answering('"one"'));
    const alice = await site.phone("alice");
    site.write("route.js", "\nfunction (");
    await logged(site, /route.js:2:\d+ .*previous version/);
    rmSync(join(site.directory, "route.js"));
    await logged(site, /no such file/);
    site.write("route.js", importing("./later"));
    await logged(site, /Could not resolve/);
    expect(await probe(alice)).toBe("200 one");
    site.write("later.js", 'export const word = "two";');
    await becomes(alice, "200 two");
  });

  test("a module that the script now names loads", async ({ site }) => {
    await site.start(answering('"OK"'));
    site.write("route.js", proxy());
    expect(await site.engine.reload()).toBeUndefined();
    expect((await (await site.phone("bob")).register()).header("Contact")).toContain("bob");
  });

  test("a transaction finishes on the version that it began on", async ({ site }) => {
    const version = (word) =>
      proxy(
        `KSR.tm.t_on_failure("A"); KSR.tm.t_on_reply(() => KSR.pv.sets("$avp(seen)", "${word}"));`,
        `function A() { KSR.tm.t_reply(600, "${word} " + KSR.pv.get("$avp(seen)")); }`,
      );
    await site.start(version("old"));
    const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
    await bob.register();
    const first = alice.invite(bob.aor);
    const ringing = await bob.next("INVITE");
    site.write("route.js", `function B() {}\n${version("new")}`);
    await site.engine.reload();
    const second = alice.invite(bob.aor);
    await bob.answer("INVITE", 486);
    expect(site.statistic("script_versions")).toBe(2);
    bob.reply(ringing, 486);
    expect([(await alice.final(first)).reason, (await alice.final(second)).reason]).toEqual(["old old", "new new"]);
    expect(site.statistic("script_versions")).toBe(1);
  });
});

test("500 reloads free each old version, reset the globals and keep htable", { timeout: 120_000 }, async ({ site }) => {
  const script = `var ballast = new Array(131072).fill(0.5), runs = 0;
    KSR.htable.sht_inc("state", "loads");
    ${answering('++runs + " " + KSR.htable.sht_get("state", "loads")')}`;
  await site.start(script, { htable: { htable: "state=>initval=0;" } });
  const alice = await site.phone("alice");
  for (let count = 2; count <= 501; count++) {
    await site.engine.reload();
    expect(await probe(alice)).toBe(`200 1 ${count}`);
    expect(site.statistic("script_versions")).toBe(1);
  }
});

test(
  "reloads from two sides under traffic are all answered, and each request sees one version",
  { timeout: 120_000 },
  async ({ site }) => {
    const script = `var version = Math.random(); ${proxy(
      'KSR.hdr.append("X-Version: " + version + "\\r\\n"); KSR.tm.t_on_reply("stamp");',
      'function stamp() { KSR.hdr.append("X-Version: " + version + "\\r\\n"); }',
    )}`;
    await site.start(script);
    const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
    const reloadOften = async () => {
      for (let count = 0; count < 100; count++) expect(await site.engine.reload()).toBeUndefined();
    };
    let isReloading = true;
    const reloads = Promise.all([reloadOften(), reloadOften()]).finally(() => (isReloading = false));
    const versions = new Set();
    for (let count = 0; isReloading && count < 20_000; count++) {
      const reply = alice.ask("MESSAGE", bob.contact);
      const version = (await bob.answer("MESSAGE")).header("X-Version");
      expect((await reply).header("X-Version")).toBe(version);
      versions.add(version);
    }
    await reloads;
    expect(versions.size).toBeGreaterThan(10);
  },
);
