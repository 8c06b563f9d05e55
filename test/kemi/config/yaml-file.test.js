import { join } from "node:path";
import * as fc from "fast-check";
import { expect, vi } from "vitest";
import { stringify } from "yaml";
import { KemistError } from "../../../runtime/errors.ts";
import { pairs, test } from "./folder.js";

test("core parameters, lists, modules and defines become settings with their lines", async ({ folder }) => {
  const settings = await folder.load(
    "kemist.yaml",
    `script: scripts/main.ts
listen:
  - udp:127.0.0.1:5060
  - tcp:127.0.0.1:5060 advertise sip.example.test:5060
debug: 3
defines: { SITE: berlin, WITH_NAT: , LIMIT: 3 }
modules:
  rr:
  maxfwd:
    max_limit: 16
`,
    { LIMIT: "5" },
  );
  expect(settings.script).toBe(join(folder.path, "scripts/main.ts"));
  expect(settings.modules.get("core").map((setting) => folder.shortened(Object.values(setting).join(" ")))).toEqual([
    "listen udp:127.0.0.1:5060 kemist.yaml:3",
    "listen tcp:127.0.0.1:5060 advertise sip.example.test:5060 kemist.yaml:4",
    "debug 3 kemist.yaml:5",
  ]);
  expect([pairs(settings, "rr"), pairs(settings, "maxfwd")]).toEqual([[], [["max_limit", "16"]]]);
  expect(Object.fromEntries(settings.defines)).toEqual({ SITE: "berlin", WITH_NAT: "", LIMIT: "5" });
  expect(settings.loadsNamedModules).toBe(true);
});

test("the script is route.js or route.ts beside the file, if just one is there", async ({ folder }) => {
  expect(await folder.refusal("kemist.yaml", "")).toContain("no route.js or route.ts is beside this file");
  const script = folder.write("route.ts", "");
  const settings = await folder.load("kemist.yaml", "# nothing yet\n");
  expect([settings.script, pairs(settings)]).toEqual([script, []]);
  folder.write("route.js", "");
  expect(await folder.refusal("kemist.yaml", "")).toContain("both route.js and route.ts are beside this file");
});

test("a value that looks like a number stays as it is written, and an anchor repeats one", async ({ folder }) => {
  const settings = await folder.load("kemist.yml", "script: a.js\na: &pin 0123\nb: 1e5\nc: *pin\nd: ''");
  expect(Object.fromEntries(pairs(settings))).toEqual({ a: "0123", b: "1e5", c: "0123", d: "" });
});

test("the environment fills values after parsing, so it cannot add a setting", async ({ folder }) => {
  vi.stubEnv("KEMIST_HOST", "a\ndebug: 9 ${KEMIST_EMPTY}");
  vi.stubEnv("KEMIST_EMPTY", "");
  const settings = await folder.load(
    "kemist.yaml",
    "script: a.js\n# ${UNSET}\na: <${KEMIST_HOST}>\nb: ${KEMIST_UNSET:-50}${KEMIST_EMPTY:-60}${KEMIST_EMPTY}\nc: $${x} $ru $$",
  );
  expect(Object.fromEntries(pairs(settings))).toEqual({
    a: "<a\ndebug: 9 ${KEMIST_EMPTY}>",
    b: "5060",
    c: "${x} $ru $$",
  });
});

test.for([
  ["debug: 1\nport: ${KEMIST_UNSET}", "kemist.yaml:2  the environment variable KEMIST_UNSET is not set"],
  ["port: ${constructor}", "kemist.yaml:1  the environment variable constructor is not set"],
  ["debug: 1\ndebug: 2", "kemist.yaml:2:1  bad YAML: Map keys must be unique."],
  ["modules:\n\trr:", "kemist.yaml:2:1  bad YAML: Tabs are not allowed as indentation."],
  ["a: 1\n---\nb: 2", "kemist.yaml:2:1  bad YAML: it holds several documents."],
  ["- debug", 'kemist.yaml:1  the file must hold lines of the form "name: value"'],
  ["modules: [rr]", 'kemist.yaml:1  modules must hold lines of the form "name: value"'],
  ["module:\n  rr:", "kemist.yaml:1  module takes a value, not a mapping. Did you mean modules?"],
  ["listen:\n  - [a]", "kemist.yaml:2  listen takes a value, not a list."],
  ["listen:", 'kemist.yaml:1  listen has no value. Write "" for empty text.'],
  ["modules:\n  maxfdw:", 'kemist.yaml:2  module "maxfdw" is not supported. Did you mean maxfwd?'],
])("%j is refused", async ([text, message], { folder }) => {
  expect(await folder.refusal("kemist.yaml", text)).toBe(message);
});

test.for([
  "!hunter2",
  "*hunter2",
  "|hunter2",
  "@hunter2",
  '"hunter2',
  '"\\xhunter2"',
  "hunter2: x",
  "${hunter2",
  "]hunter2",
])("the error for the secret %s does not show it", async (secret, { folder }) => {
  const message = await folder.refusal("kemist.yaml", `modules:\n  rr:\n    secret: ${secret}`);
  expect(message).toMatch(/^kemist.yaml:3/);
  expect(message).not.toContain("hu");
});

test("any text without ${ arrives as it was written", async ({ folder }) => {
  const text = fc.string({ unit: "grapheme" }).filter((value) => !value.includes("${"));
  await fc.assert(
    fc.asyncProperty(text, async (value) => {
      const settings = await folder.load("kemist.yaml", stringify({ script: "a.js", value }));
      expect(pairs(settings)).toEqual([["value", value]]);
    }),
  );
});

test("any mix of YAML's signs loads or is refused with its place", async ({ folder }) => {
  const pieces = [
    "modules",
    "defines",
    "rr",
    "a",
    ": ",
    ":",
    "\n",
    "  ",
    "- ",
    "? ",
    "&a ",
    "*a",
    "${",
    ..."[]{}!|'\",#",
  ];
  await fc.assert(
    fc.asyncProperty(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 20 }), async (text) => {
      await folder.load("kemist.yaml", `script: a.js\n${text}`).catch((error) => {
        expect(error).toBeInstanceOf(KemistError);
        expect(error.message).toMatch(/kemist.yaml:\d+/);
      });
    }),
    { numRuns: 300 },
  );
});
