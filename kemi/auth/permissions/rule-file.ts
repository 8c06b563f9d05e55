/**
 * Allow and deny files. A line is `LIST [EXCEPT LIST] : LIST [EXCEPT LIST]`, and a list is ALL or regular expressions
 * in double quotes. A rule matches a pair of URIs if its left side matches the first and its right side the second.
 */
import { KemistError, messageOf } from "../../../runtime/errors.ts";
import { pattern } from "../../module/pattern.ts";

type Test = (uri: string) => boolean;
export type Rule = (caller: string, callee: string) => boolean;

const TOKEN = /"[^"]*"|#.*|\w+|[^\s,]/g;
const SYNTAX = 'expected LIST [EXCEPT LIST] : LIST [EXCEPT LIST], where a list is ALL or "expression", ...';

/** Throws a `CONFIG` error for the first bad line. */
export function parseRules(text: string, path: string): Rule[] {
  return text.split("\n").flatMap((line, index) => {
    const tokens = (line.match(TOKEN) ?? []).filter((token) => !token.startsWith("#"));
    try {
      return tokens.length === 0 ? [] : parseRule(tokens);
    } catch (error) {
      throw new KemistError("CONFIG", messageOf(error), `${path}:${index + 1}`);
    }
  });
}

function parseRule(tokens: string[]): Rule {
  const colon = tokens.indexOf(":");
  if (colon < 0) throw new Error(SYNTAX);
  const [left, right] = [parseSide(tokens.slice(0, colon)), parseSide(tokens.slice(colon + 1))];
  return (caller, callee) => left(caller) && right(callee);
}

function parseSide(tokens: string[]): Test {
  const except = tokens.findIndex((token) => token.toUpperCase() === "EXCEPT");
  if (except < 0) return parseList(tokens);
  const [included, excluded] = [parseList(tokens.slice(0, except)), parseList(tokens.slice(except + 1))];
  return (uri) => included(uri) && !excluded(uri);
}

function parseList(tokens: string[]): Test {
  if (tokens.length === 0) throw new Error(SYNTAX);
  const patterns = tokens.map((token) => {
    if (token.toUpperCase() === "ALL") return { test: () => true };
    if (token.length < 2 || !token.startsWith('"')) throw new Error(SYNTAX);
    return pattern(token.slice(1, -1), { ignoresCase: true });
  });
  return (uri) => patterns.some((one) => one.test(uri));
}
