import { expect } from "vitest";
import { test } from "../../../support/site.js";
import { startRelay } from "../relay.js";

const request = { headers: { "X-Tag": ["one", "two"] }, body: "foo bar\nFOO baz\n" };
const start = (site) => startRelay(site, { textops: {} }, request);

test("searches ignore case and stay within a line", async ({ site }) => {
  const relay = await start(site);
  const search = async (code, options) => (await relay(`with (KSR.textops) ${code}`, options)).value;
  expect(await search(`["^message", "^x-tag: one.$", "one$", "one..X", "("].map((it) => search(it))`)).toEqual([
    1, 1, -1, -1, -1,
  ]);
  expect(await search(`[search_body("^foo BAZ"), search_body("X-Tag")]`)).toEqual([1, -1]);
  expect(await search(`[search_body(".*"), replace_body("^", "x")]`, { body: "" })).toEqual([-1, -1]);
  expect(await search(`[..."fla"].map((which) => search_hf("x-tag", "^TWO$", which))`)).toEqual([-1, 1, 1]);
  expect(site.log.join("\n")).toContain('bad regular expression "("');
});

test.for([
  [`search_append("x-tag: o", "Z")`, 1, "oZne two", "foo bar\nFOO baz\n"],
  [`search_append_body("FOO", "Z")`, 1, "one two", "fooZ bar\nFOO baz\n"],
  [`replace("(o)NE", "\\\\1$rU")`, 1, "\\1$rU two", "foo bar\nFOO baz\n"],
  [`replace("baz", "größer")`, 1, "one two", "foo bar\nFOO größer\n"],
  [`replace("^MESSAGE", "INFO")`, -1, "one two", "foo bar\nFOO baz\n"],
  [`replace_hdrs("baz", "Z")`, -1, "one two", "foo bar\nFOO baz\n"],
  [`replace_all("foo|two", "Z")`, 1, "one Z", "Z bar\nZ baz\n"],
  [`replace_body("foo", "")`, 1, "one two", " bar\nFOO baz\n"],
  [`replace_body_all("o.*", "Z")`, 1, "one two", "fZ\nFZ\n"],
  [`replace_body_all("q*", "Z")`, -1, "one two", "foo bar\nFOO baz\n"],
  [`replace_body_atonce("^.+$", "")`, 1, "one two", ""],
  [`replace_str("foo", "Z", "a")`, 1, "one two", "Z bar\nFOO baz\n"],
  [`replace_body_str("ba", "", "f")`, 1, "one two", "foo r\nFOO baz\n"],
  [`replace_body_str("ba", "", "a")`, 1, "one two", "foo r\nFOO z\n"],
  [`replace_body_str("", "Z", "a")`, 1, "one two", "foo bar\nFOO baz\n"],
  [`replace_hdrs_str("foo", "Z", "a")`, 1, "one two", "foo bar\nFOO baz\n"],
  [`subst("/^(X-Tag: )on/\\\\1$rU/")`, 1, "bobe two", "foo bar\nFOO baz\n"],
  [`subst("/x-tag/Y/")`, -1, "one two", "foo bar\nFOO baz\n"],
  [`subst_body("/foo/<\\\\0>/gi")`, 1, "one two", "<foo> bar\n<FOO> baz\n"],
  [`subst_hf("x-tag", "/o/0/", "l")`, 1, "one tw0", "foo bar\nFOO baz\n"],
  [`subst_hf("x-tag", "/w/0/", "f")`, -1, "one two", "foo bar\nFOO baz\n"],
  [`subst_hf("x-tag", "/n/\\\\r\\\\nA: /", "a")`, 1, "o A: e two", "foo bar\nFOO baz\n"],
])("%s", async ([code, result, tags, body], { site }) => {
  const { value, left } = await (await start(site))(`KSR.textops.${code}`);
  expect([value, left.headers("X-Tag").join(" "), left.body]).toEqual([result, tags, body]);
  expect(left.header("Content-Length")).toBe(String(Buffer.byteLength(body)));
});

test.for([
  [`subst_uri("/^sip:(.*)@/sip:9\\\\1@/")`, 1, "sip:9bob@example.test"],
  [`subst_uri("/.*/no uri/")`, -1, "sip:bob@example.test"],
  [`subst_user("/b/X/g")`, 1, "sip:XoX@example.test"],
  [`subst_user("/.*//")`, 1, "sip:example.test"],
  [`subst_user("/o/\\\\r\\\\n/")`, -1, "sip:bob@example.test"],
])("%s", async ([code, result, uri], { site }) => {
  const { value, left } = await (await start(site))(`KSR.textops.${code}`);
  expect([value, left.uri]).toEqual([result, uri]);
});
