import * as fc from "fast-check";
import { expect, vi } from "vitest";
import { KEMI, pairs, test } from "../folder.js";

async function valueOf(folder, text, defines) {
  return (await folder.load("kamailio.cfg", text + KEMI, defines)).customParameters.get("x.v");
}

test.for([
  ['#!define A "x y"  \nx.v=A', "x y"],
  ["#!define A 5 # five\nx.v=A", 5],
  ['#!define A "a#b//c"\nx.v=A', "a#b//c"],
  ['#!define A 1\nx.v="A"', "A"],
  ["#!define A x.v \\\n = 2\nA", 2],
  ["#!define A 1\n#!trydef A 2\nx.v=A", 1],
  ["#!def A 7\n!!define B A\n#!redefine A 8\nx.v=B", 8],
  ["/*\n#!define A 1\n*/\n#!trydef A 2\nx.v=A", 2],
  ["#!defenv A=KEMIST_NUMBER\nx.v=A", 12],
  ["#!defenvs KEMIST_TEXT\nx.v=KEMIST_TEXT", 'a "b" \\n'],
  ["#!trydefenv A=KEMIST_UNSET\n#!trydef A 3\nx.v=A", 3],
  ['#!defexp A 2 + 3 * 4\n#!defexps B "n" + A\nx.v=B', "n14"],
  ['#!substdef "!A!b!g"\n#!substdef "!B!A:1!g"\n#!substdefs "/C/z/"\nx.v="A B C AA C"', "b b:1 z bb C"],
  ['#!substdef "!A!5!"\nx.v=A', 5],
  ['#!substdefs "!A!5!"\nx.v=A', "5"],
  ['#!subst "/Q(.)/[\\1$env(KEMIST_NUMBER)]/ig"\nx.v="Qb qc"', "[b12] [c12]"],
  ["#!define N 4\n#!subst \"/A/$def(N)$$x\\//\"\nx.v='<A>'", "<4$x/>"],
  ['#!subst "/QZ/X/"\nx.v="Q" "Z"', "X"],
  ["#!ifdef NO\n ALTER TABLE \"it's /*\n\t#!else\nx.v=2\n  #!endif", 2],
  ["#!ifdef NO\n#!ifdef KEMIST\n#!else\n#!endif\n#!define A 1\n#!endif\n#!trydef A 2\nx.v=A", 2],
  ["#!ifdef NO\n# the #!else branch follows\nx.v=1\n#!else # here\nx.v=2\n#!endif /* NO */", 2],
  ["#!ifndef KAMAILIO_5_6\nx.v=1\n#!else\nx.v=2\n#!endif", 2],
  ['x.v=1\nloadmodule "maxfwd.so"\n#!ifdef MOD_maxfwd\nx.v=2\n#!endif', 2],
  ["x.v=\n#!ifdef NO\n1\n#!else\n2\n#!endif", 2],
])("%j gives %j", async ([text, expected], { folder }) => {
  vi.stubEnv("KEMIST_NUMBER", "12");
  vi.stubEnv("KEMIST_TEXT", 'a "b" \\n');
  expect(await valueOf(folder, text)).toBe(expected);
});

test.for([
  ["FLAG && !MISSING", 1],
  ["MISSING || ZERO", 0],
  ['SITE == "berlin" && (LIMIT + 1) * 2 >= 8', 1],
  ['LIMIT == "3" && 7 / 2 == 3 && -LIMIT < 0 && 6 & 3', 1],
  ["KAMAILIO_VERSION >= 5007000", 0],
])("#!ifexp %s is %d", async ([expression, expected], { folder }) => {
  const defines = { FLAG: "", ZERO: "0", LIMIT: "3", SITE: '"berlin"' };
  expect(await valueOf(folder, `#!ifexp ${expression}\nx.v=1\n#!else\nx.v=0\n#!endif`, defines)).toBe(expected);
});

test("a file is included from beside the one that names it, even inside a route", async ({ folder }) => {
  folder.write("berlin/site.cfg", 'include_file "port.cfg"\n#!include_file "debug.cfg"');
  folder.write("berlin/port.cfg", "\nport=5070");
  folder.write("port.cfg", "port=1");
  folder.write("debug.cfg", "debug=1");
  folder.write("end.cfg", "exit; }");
  const text = '#!substdef "/SITE/berlin/"\nimport_file "absent.cfg"\nimport_file "SITE/site.cfg"\n';
  const settings = await folder.load("kamailio.cfg", `${text}route { include_file "end.cfg"${KEMI}`);
  const lines = settings.modules.get("core").map(({ value, where }) => `${folder.shortened(where)} ${value}`);
  expect(lines.slice(0, 2)).toEqual(["berlin/port.cfg:2 5070", "debug.cfg:1 1"]);
});

test("an unknown directive and an unset variable are reported", async ({ folder }) => {
  const text = '#!KAMAILIO\n#!defin A "\n#!subst "/QZ/$env(KEMIST_UNSET)/"';
  expect((await folder.load("kamailio.cfg", text + KEMI)).notices.map((notice) => folder.shortened(notice))).toEqual([
    "kamailio.cfg:2  #!defin is no directive, and is read as a comment. Did you mean #!define?",
    "kamailio.cfg:3  $env(KEMIST_UNSET) is not set, and is taken as empty.",
  ]);
});

const doubling = (line) => Array.from({ length: 28 }, (_, level) => line(level)).join("\n");

test.for([
  ["#!define A\n#!define A", "kamailio.cfg:2:1  A is already defined"],
  ["#!define\nA", "kamailio.cfg:1:1  #!define needs a name"],
  ["#!defenv KEMIST_UNSET", "the environment variable KEMIST_UNSET is not set"],
  ["\n#!ifdef A", "kamailio.cfg:2:1  this #!ifdef has no #!endif"],
  ["#!ifndef A", "kamailio.cfg:1:1  this #!ifndef has no #!endif"],
  ["#!endif", "this #!endif has no #!ifdef"],
  ["#!ifdef A\n#!else\n#!else\n#!endif", "kamailio.cfg:3:1  the #!ifdef at kamailio.cfg:1 already has an #!else"],
  ["#!ifexp 1 +", "expected a number, a string or a name, but found the end"],
  ["#!ifexp 1 / 0", "division by zero"],
  ['#!subst "/a/b"', "a substitution must look like"],
  ['#!subst "/(/b/"', "malformed regular expression"],
  ['#!subst "/a/$ru/"', "only $env(NAME), $def(NAME) and $HN(n) have a value here"],
  ['\ninclude_file "absent.cfg"', "kamailio.cfg:2  cannot read absent.cfg: there is no such file"],
  ['include_file "kamailio.cfg"', "a file includes itself: kamailio.cfg > kamailio.cfg"],
  ["#!define A B\n#!define B A\nx.v=A", "kamailio.cfg:3:5  a define expands to itself: A > B > A"],
  ["#!define A A\n#!ifexp A", "nested more than 64 deep"],
  [`${doubling((n) => `#!define A${n} A${n + 1} A${n + 1}`)}\n#!define A28 ;\nA0`, "grows past 32 MiB"],
  [`${doubling((n) => `#!define A${n} A${n + 1} + A${n + 1}`)}\n#!ifexp A0`, "over 10000 operands"],
  [`${doubling(() => '#!subst "/^[Q]+/\\0\\0\\0\\0/"')}\nx.v="Q"`, "a value grows past"],
])("refusal %$ says what is wrong", async ([text, message], { folder }) => {
  expect(await folder.refusal("kamailio.cfg", text + KEMI)).toContain(message);
});

test("nested conditionals keep just the lines of the branches that hold", async ({ folder }) => {
  const { block } = fc.letrec((tie) => ({
    block: fc.array(fc.oneof({ maxDepth: 3 }, fc.nat(), tie("conditional")), { maxLength: 3 }),
    conditional: fc.record({ isNegated: fc.boolean(), isSet: fc.boolean(), yes: tie("block"), no: tie("block") }),
  }));
  const written = (items) =>
    items.flatMap((item) => {
      if (typeof item === "number") return `debug=${item}`;
      const opening = `#!${item.isNegated ? "ifndef" : "ifdef"} ${item.isSet ? "SET" : "UNSET"}`;
      return [opening, ...written(item.yes), "#!else", ...written(item.no), "#!endif"];
    });
  const kept = (items) =>
    items.flatMap((item) =>
      typeof item === "number" ? item : kept(item.isSet === item.isNegated ? item.no : item.yes),
    );
  await fc.assert(
    fc.asyncProperty(block, async (items) => {
      const settings = await folder.load("kamailio.cfg", written(items).join("\n") + KEMI, { SET: "" });
      expect(pairs(settings)).toEqual([...kept(items).map((value) => ["debug", value]), ["listen", "*"]]);
    }),
  );
});
