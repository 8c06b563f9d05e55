/** The tests that work on their arguments alone. */
import { canonicalName } from "../../../runtime/sip/header-names.ts";
import { parseParameters } from "../../../runtime/sip/parameters.ts";
import { unescapePercent } from "../../../runtime/sip/text.ts";
import { parseUri, type Uri } from "../../../runtime/sip/uri.ts";
import { canonicalHost } from "../../../runtime/transport/ip.ts";
import { hasKnownScheme } from "../uri-edits.ts";
import { module } from "./module.ts";

/** These parameters make two URIs differ even if only one of them has it. */
const SIGNIFICANT_PARAMETERS = ["user", "ttl", "method", "maddr", "transport"];

function isSameAddressOfRecord(a: Uri, b: Uri): boolean {
  return unescapePercent(a.user) === unescapePercent(b.user) && canonicalHost(a.host) === canonicalHost(b.host);
}

function parametersOf(uri: Uri): Map<string, string> {
  return new Map(
    parseParameters(uri.parameters).map(({ name, value }) => [name, unescapePercent(value).toLowerCase()]),
  );
}

function normalHeaders(uri: Uri): string {
  return uri.headers.toLowerCase().split("&").map(unescapePercent).sort().join("&");
}

/** RFC 3261 §19.1.4 */
function areEquivalent(a: Uri, b: Uri): boolean {
  const [first, second] = [parametersOf(a), parametersOf(b)];
  const compared = [...SIGNIFICANT_PARAMETERS, ...[...first.keys()].filter((name) => second.has(name))];
  return (
    a.scheme === b.scheme &&
    a.port === b.port &&
    isSameAddressOfRecord(a, b) &&
    unescapePercent(a.password) === unescapePercent(b.password) &&
    compared.every((name) => first.get(name) === second.get(name)) &&
    normalHeaders(a) === normalHeaders(b)
  );
}

function compareUris(first: string, second: string, areSame: (a: Uri, b: Uri) => boolean): number {
  const [a, b] = [parseUri(first), parseUri(second)];
  if (!hasKnownScheme(a) || !hasKnownScheme(b)) return -2;
  return areSame(a, b) ? 1 : -1;
}

function checkAlphanumeric(text: string, others: string): number {
  if (text === "") return -2;
  return Array.from(text.replace(/[a-z\d]/gi, "")).every((character) => others.includes(character)) ? 1 : -3;
}

export const valueFunctions = {
  is_numeric: module.fn({
    doc: "Returns 1 if the text is one or more digits, and -2 if not.",
    args: ["text: string"],
    run: (_, text) => (/^\d+$/.test(text) ? 1 : -2),
  }),
  is_tel_number: module.fn({
    doc: "Returns 1 if the text is digits, or a plus and digits of which the first is not 0, and -2 if not.",
    args: ["text: string"],
    run: (_, text) => (/^(?:\+[1-9]|\d)\d*$/.test(text) ? 1 : -2),
  }),
  is_alphanum: module.fn({
    doc: "Returns 1 if the text is ASCII letters and digits alone, -2 if it is empty, and otherwise -3.",
    args: ["text: string"],
    run: (_, text) => checkAlphanumeric(text, ""),
  }),
  is_alphanumex: module.fn({
    doc: "Like `is_alphanum`, and allows the characters of the second text too.",
    args: ["text: string", "others: string"],
    run: (_, text, others) => checkAlphanumeric(text, others),
  }),
  is_uri: module.fn({
    doc: "Returns 1 if the text is a sip, sips, tel or urn URI, and -1 if not.",
    args: ["text: string"],
    run: (_, text) => (hasKnownScheme(parseUri(text)) ? 1 : -1),
  }),
  cmp_uri: module.fn({
    doc: "Returns 1 if two URIs are equivalent by RFC 3261 §19.1.4 and -1 if not; -2 if one is malformed.",
    args: ["first: string", "second: string"],
    run: (_, first, second) => compareUris(first, second, areEquivalent),
  }),
  cmp_aor: module.fn({
    doc: "Returns 1 if two URIs have the same user and host and -1 if not; -2 if one is malformed.",
    args: ["first: string", "second: string"],
    run: (_, first, second) => compareUris(first, second, isSameAddressOfRecord),
  }),
  cmp_hdr_name: module.fn({
    doc: "Returns 1 if two names mean the same header, as `From` and `f` do, and -1 if not.",
    args: ["first: string", "second: string"],
    run: (_, first, second) => (first !== "" && canonicalName(first) === canonicalName(second) ? 1 : -1),
  }),
};
