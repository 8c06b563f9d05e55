import { KemistError } from "../../runtime/errors.ts";
import { defineModule, type FunctionDeclaration, type SelfOf } from "../module/declaration.ts";
import {
  appendHeaders,
  appendToReply,
  firstHeaderCalled,
  headersCalled,
  insertHeaders,
  removeHeadersCalled,
} from "./header-edits.ts";

const OPERATORS = new Map<string, (value: string, wanted: string) => boolean>([
  ["eq", (value, wanted) => value === wanted],
  ["ne", (value, wanted) => value !== wanted],
  ["sw", (value, wanted) => value.startsWith(wanted)],
  ["in", (value, wanted) => value.includes(wanted)],
]);

const module = defineModule({
  name: "hdr",
  doc: "Reads, adds and removes headers. It reads the message as received; changes show as the message leaves.",
  isBuiltIn: true,
});

type Declaration = FunctionDeclaration<SelfOf<typeof module>>;

/** The function that reads the first header of a name, and the one that takes an index. */
function getters(name: string, fallback: string | null): Record<string, Declaration> {
  const otherwise = `or ${JSON.stringify(fallback)} if there is none`;
  return {
    [name]: module.fn({
      doc: `The value of the first header of this name, ${otherwise}.`,
      args: ["name: string"],
      returns: "value",
      native: [],
      effects: "none",
      run(routing, headerName) {
        const header = firstHeaderCalled(routing.message, headerName);
        return header ? routing.headerValue(header) : fallback;
      },
    }),
    [`${name}_idx`]: module.fn({
      doc: `The value of one header of this name, ${otherwise}. Index 0 is the first, and -1 the last.`,
      args: ["name: string", "index: integer"],
      returns: "value",
      native: [],
      run(routing, headerName, index) {
        const header = headersCalled(routing.message, headerName).at(index);
        return header ? routing.headerValue(header) : fallback;
      },
    }),
  };
}

export const hdr = module.exports({
  functions: {
    ...getters("get", null),
    ...getters("gete", ""),
    ...getters("getw", "<null>"),
    is_present: module.fn({
      doc: "Returns 1 if there is a header of this name, in full or compact form, and -1 if not.",
      args: ["name: string"],
      native: [],
      effects: "none",
      run: ({ message }, name) => (firstHeaderCalled(message, name) ? 1 : -1),
    }),
    match_content: module.fn({
      doc:
        "Compares the values of the headers of a name with a text, ignoring case. The operator is `eq`, `ne`, " +
        "`sw` (starts with) or `in` (includes). `which` must match: `f` the first, `l` the last, `a` all, `o` any one.",
      args: ["name: string", "operator: string", "text: string", "which: string"],
      returns: "boolean",
      native: [],
      run({ message }, name, operator, text, which) {
        const compare = OPERATORS.get(operator.toLowerCase());
        if (!compare) throw new KemistError("ARGUMENT", `the operator must be eq, ne, sw or in, not "${operator}"`);
        const wanted = text.toLowerCase();
        const results = headersCalled(message, name).map((one) =>
          compare(message.headerValue(one).toLowerCase(), wanted),
        );
        switch (which.charAt(0).toLowerCase()) {
          case "f":
            return results[0] === true;
          case "l":
            return results.at(-1) === true;
          case "a":
            return results.length > 0 && !results.includes(false);
          case "o":
            return results.includes(true);
          default:
            throw new KemistError("ARGUMENT", `the headers to match must be f, l, a or o, not "${which}"`);
        }
      },
    }),
    append: module.fn({
      doc: "Adds header lines after the last header.",
      args: ["lines: string"],
      native: [],
      effects: "message",
      run: (routing, lines) => appendHeaders(routing, lines),
    }),
    append_after: module.fn({
      doc: "Adds header lines after the first header of this name, or after the last header if there is none.",
      args: ["lines: string", "name: string"],
      native: [],
      run: (routing, lines, name) =>
        name === "" ? -1 : appendHeaders(routing, lines, firstHeaderCalled(routing.message, name)),
    }),
    insert: module.fn({
      doc: "Adds header lines before the first header.",
      args: ["lines: string"],
      native: [],
      effects: "message",
      run: (routing, lines) => insertHeaders(routing, lines),
    }),
    insert_before: module.fn({
      doc: "Adds header lines before the first header of this name, or before all headers if there is none.",
      args: ["lines: string", "name: string"],
      native: [],
      run: (routing, lines, name) =>
        name === "" ? -1 : insertHeaders(routing, lines, firstHeaderCalled(routing.message, name)),
    }),
    remove: module.fn({
      doc: "Removes all headers of this name. Returns 1 even if there is none.",
      args: ["name: string"],
      native: [],
      effects: "message",
      run: removeHeadersCalled,
    }),
    rmappend: module.fn({
      doc: "Removes all headers of this name, and adds header lines after the last header.",
      args: ["name: string", "lines: string"],
      native: [],
      run: (routing, name, lines) => (removeHeadersCalled(routing, name) < 0 ? -1 : appendHeaders(routing, lines)),
    }),
    rminsert: module.fn({
      doc: "Removes all headers of this name, and adds header lines before the first header.",
      args: ["name: string", "lines: string"],
      native: [],
      run: (routing, name, lines) => (removeHeadersCalled(routing, name) < 0 ? -1 : insertHeaders(routing, lines)),
    }),
    append_to_reply: module.fn({
      doc: "Adds header lines to the replies that this server makes to the request.",
      args: ["lines: string"],
      native: [],
      effects: "message",
      run: appendToReply,
    }),
  },
});
