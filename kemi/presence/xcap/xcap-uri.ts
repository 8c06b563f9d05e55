import { unescapePercent } from "../../../runtime/sip/text.ts";

/** `ROOT/AUID/users/XUI/FILE/~~/NODE?QUERY` or `ROOT/AUID/global/FILE...` (RFC 4825 §6), with escapes decoded. */
export interface XcapUri {
  readonly root: string;
  readonly auid: string;
  readonly tree: "users" | "global";
  /** The XCAP user identifier. Empty in the global tree. */
  readonly xui: string;
  readonly file: string;
  /** From the root to the file. */
  readonly document: string;
  readonly node: string | undefined;
  readonly query: string;
}

const NODE_SEPARATOR = "/~~/";

function splitAt(text: string, separator: string): [string, string | undefined] {
  const position = text.indexOf(separator);
  return position < 0 ? [text, undefined] : [text.slice(0, position), text.slice(position + separator.length)];
}

/** `root` begins and ends with a slash. Undefined for a path that names no document below it. */
export function parseXcapUri(url: string, root: string): XcapUri | undefined {
  const [path, query = ""] = splitAt(url, "?");
  const [document, node] = splitAt(unescapePercent(path), NODE_SEPARATOR);
  if (!document.startsWith(root) || !document.isWellFormed()) return undefined;
  const segments = document.slice(root.length).split("/");
  // A reader that resolves dots would take such a path for another user's.
  if (segments.some((segment) => segment === "" || segment === "." || segment === "..")) return undefined;
  const [auid, tree, ...rest] = segments as [string, ...string[]];
  if (tree !== "users" && tree !== "global") return undefined;
  const xui = tree === "users" ? (rest.shift() ?? "") : "";
  if (rest.length === 0) return undefined;
  const file = rest.join("/");
  return { root, auid, tree, xui, file, document, node, query: unescapePercent(query) };
}
