import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CalendarTime } from "../../../kemi/variables/calendar.ts";
import { VariableCompiler } from "../../../kemi/variables/compiler.ts";
import { transformations } from "../../../kemi/variables/transformations/index.ts";
import { KemistError } from "../../../runtime/errors.ts";

const declarations = new Map([
  ["in", { get: (routing) => routing.input }],
  ["two", { get: () => 2 }],
  ["echo", { inner: "text", compile: (text) => ({ get: () => text }) }],
]);
const compiler = new VariableCompiler(
  (name) => (declarations.has(name) ? { declaration: declarations.get(name) } : undefined),
  () => [...declarations.keys()],
);

function transform(input, transformation) {
  return compiler.compile(`$(in{${transformation}})`).get({ input, target: { uri: "sip:ruri" } });
}

/** Fails on any exception but the one for a user's mistake. */
function toleratingMistakes(action) {
  try {
    action();
  } catch (error) {
    if (!(error instanceof KemistError)) throw error;
  }
}

test.for([
  [null, { "s.len": null, "val.n0": 0, "val.ne}{s.len": 0, "val.jsonqe": '""', "s.len}{val.n0": null }],
  [
    "",
    { "s.int": 0, "s.substr,0,0": null, "s.select,0,:": "", "param.count": null, "line.count": null, "uri.user": null },
  ],
  [
    123,
    {
      "s.len": 3,
      "s.strip,1": "23",
      "s.prefixes": "1,12,123",
      "s.prefixes.quoted,2": "'1','12'",
      "s.corehash": "3611919",
      "val.json": 123,
    },
  ],
  [
    "abcdef",
    {
      "s.substr,2,9": "cdef",
      "s.substr,-2,1": "e",
      "s.substr,6,0": null,
      "s.substr,$two,$two": "cd",
      "s.substr,$echo(2),1": null,
      "s.striptail,9": "",
      "s.strip,-1": "abcdef",
      "s.int": null,
      "s.after,c": "def",
      "s.after,z": "",
      "s.before,z": "abcdef",
      "s.replace,bc,": "adef",
      "s.replace,bc,$(echo(x,y){s.toupper})": "aX,Ydef",
      "s.rm,cd": "abef",
      "s.fmtlines,4,2": "abcd\r\n  ef",
      "s.corehash": "1834986995",
      "s.corehash,16": "3",
      "s.md5": "e80b5017098950fc58aad83c8c14978e",
      "s.sha512}{s.len": 128,
      "re.subst,/B(.)/[\\1\\0$two]/i": "a[cbc2]def",
      "re.subst,/[a-c]{2}/x/": "xcdef",
      "re.subst,/[ae]/x/g": "xbcdxf",
      "re.subst,/z/y/": "abcdef",
      "re.subst,#a#\\u\\n\\$\\##": "sip:ruri\n$#bcdef",
    },
  ],
  [
    "a,,b,",
    {
      "s.select,2,,": "b",
      "s.select,-1,,": "",
      "s.select,-4,,": "a",
      "s.select,9,,": "",
      "s.count,,": 3,
      "s.rbefore,,": "a,,b",
      "s.rafter,b": ",",
    },
  ],
  [
    " a b\tc\n",
    {
      "s.select,1, ": "a",
      "s.select,1,\\t": "c\n",
      "s.trim": "a b\tc",
      "s.rmws": "abc",
      "s.rm,\\t": " a bc\n",
      "re.subst,/c.$/x/s": " a b\tx",
    },
  ],
  [
    "Grüße",
    {
      "s.len": 7,
      "s.toupper": "GRüßE",
      "s.substr,2,2": "ü",
      "s.strip,4": "ße",
      "s.encode.hexa": "4772c3bcc39f65",
      "s.escape.user": "Gr%c3%bc%c3%9fe",
    },
  ],
  [
    "a b/:;,'\"",
    {
      "s.escape.user": "a%20b%2f%3a;,'%22",
      "s.escape.param": "a%20b/:%3b%2c'%22",
      "s.urlencode.param": "a%20b%2f%3a%3b%2c%27%22",
      "s.escape.common": "a b/:;,\\'\\\"",
      "s.escape.csv": '"a b/:;,\'"""',
    },
  ],
  ["a%41+%0a", { "s.unescape.user": null, "s.urldecode.param": "aA \n" }],
  [
    "a?>~~~b",
    {
      "s.encode.base58": "4gk74RWGnm",
      "s.encode.base64": "YT8+fn5+Yg==",
      "s.encode.base64urlt": "YT8-fn5-Yg",
      "s.encode.7bit": "E19FCFEFF78B01",
      "s.decode.base64t": null,
      "s.decode.hexa": null,
    },
  ],
  ["'<a>'", { "s.unquote}{s.unbracket": "a", "s.unbracket": "'<a>'" }],
  ["2147483648", { "s.int": null, "s.ftime,%Y": "2038" }],
  [
    'sip:u:p@H:5070;transport=TCP;lr;x="q"?a=b',
    {
      "uri.user": "u",
      "uri.passwd": "p",
      "uri.port": 5070,
      "uri.param,X": "q",
      "uri.lr": "",
      "uri.headers": "a=b",
      "uri.tosocket": "tcp:H:5070",
      "uri.duri": "sip:H:5070;transport=TCP",
      "uri.saor": "sip:u@H",
      "uri.suri": "sip:u@H:5070;transport=TCP",
      "urialias.encode": "H~5070~2",
    },
  ],
  [
    "sip:h",
    {
      "uri.user": "",
      "uri.port": 0,
      "uri.tosocket": "",
      "urialias.encode}{urialias.decode": "sip:h:5060",
      "nameaddr.uri": "sip:h",
    },
  ],
  ["::1~5~6", { "urialias.decode": "sip:[::1]:5;transport=ws" }],
  [
    '"A B" <sip:u@h;p>;tag=1;x=y',
    {
      "nameaddr.name": '"A B" ',
      "nameaddr.uri": "sip:u@h;p",
      "nameaddr.len": 17,
      "tobody.display": '"A B"',
      "tobody.tag": "1",
      "tobody.host": "h",
      "tobody.params": "tag=1;x=y",
      "uri.user": null,
    },
  ],
  [
    'a=1;b="x;y";f;A=4',
    {
      "param.value,a": "4",
      "param.value,B": "x;y",
      "param.value,no": "",
      "param.in,f": 1,
      "param.name,-1": "A",
      "param.valueat,0": "1",
      "param.count": 4,
    },
  ],
  ["a=1&b=2;c,d=3", { "param.value,b,&": "2;c", "param.value,d,,": "3", "param.count, &": 2 }],
  ["a\r\nbc\r\n", { "line.count": "2", "line.at,-1": "bc", "line.at,2": "", "line.sw,b": "bc" }],
  [
    "tls:[::1]:5",
    { "sock.proto": "tls", "sock.host": "[::1]", "sock.port": "5", "sock.touri": "sip:[::1]:5;transport=tls" },
  ],
])("transformations of %j", ([input, expected]) => {
  expect(Object.fromEntries(Object.keys(expected).map((name) => [name, transform(input, name)]))).toEqual(expected);
});

test.for([
  ["$(in{s.lenn})", "Did you mean s.len?"],
  ["$(in{s.substr,1})", "must look like {s.substr, offset: integer, length: integer}"],
  ["$(in{s.len}", 'a ")" is missing'],
  ["$(in[x])", "an index is a number"],
  ["$echo", "it is written $echo(text)"],
  ["$in$in", '"$in" follows it'],
  [`${"$(in[".repeat(20)}0${"])".repeat(20)}`, "nest more than 16 deep"],
])("%s is refused", ([name, message]) => {
  expect(() => compiler.compile(name)).toThrow(message);
});

test("a malformed substitution is refused", () => {
  expect(() => transform("a", "re.subst,/a/b")).toThrow("/regex/replacement/flags");
});

test("a long value cannot be made to grow without bound", () => {
  const long = "1".repeat(100_000);
  expect(() => transform(long, "s.prefixes")).toThrow("more than");
  expect(() => transform(long, "s.replace,1,$in")).toThrow("more than");
  expect(() => transform(long, "s.decode.base58")).toThrow("at most");
});

test("strftime", () => {
  const layout = "%c|%x|%r|%j|%U %W %V %G|%-d %_m %^a|%Z%z|%s|%Q%%";
  expect(new CalendarTime(Date.UTC(2027, 0, 3, 0, 4, 5), true).format(layout)).toBe(
    "Sun Jan  3 00:04:05 2027|01/03/27|12:04:05 AM|003|01 00 53 2026|3  1 SUN|GMT+0000|1798934645|%Q%",
  );
});

describe("for any text", () => {
  test.for(["hexa", "base58", "base64", "base64t", "base64url", "base64urlt"])(
    "%s decodes what it encodes",
    async (name) => {
      await fc.assert(
        fc.property(
          fc.string({ unit: "binary" }),
          (text) => transform(text, `s.encode.${name}}{s.decode.${name}`) === text,
        ),
      );
    },
  );

  test.for([
    "s.escape.user}{s.unescape.user",
    "s.escape.common}{s.unescape.common",
    "s.urlencode.param}{s.urldecode.param",
    "s.encode.7bit}{s.decode.7bit",
  ])("%s changes nothing", async (pair) => {
    await fc.assert(fc.property(fc.string(), (text) => transform(text, pair) === text));
  });

  test("a transformation gives a value or names a mistake", async () => {
    const text = fc.string({ unit: fc.constantFrom(..."sip:", "sip:a@", ...'<>"\\;=,%~1é\n') });
    const name = fc.constantFrom(...Object.keys(transformations));
    await fc.assert(
      fc.property(text, name, fc.constantFrom("", ",1", ",-1,2", ",$in", ",a,$in"), (input, chosen, args) =>
        toleratingMistakes(() => expect(transform(input, chosen + args)).toBeDefined()),
      ),
      { numRuns: 3000 },
    );
  });

  test("a template compiles or names a mistake", async () => {
    const text = fc.string({ unit: fc.constantFrom(..."$()[]{},*1 ", "$in", "$(in", "$echo(", "{s.len}", "{s.rm,") });
    await fc.assert(
      fc.property(text, (format) =>
        toleratingMistakes(() => expect(compiler.template(format)({ input: "x" })).toBeTypeOf("string")),
      ),
      { numRuns: 2000 },
    );
  });
});
