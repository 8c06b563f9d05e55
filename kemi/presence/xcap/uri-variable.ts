/** `$xcapuri(name=>part)` */
import { didYouMean, KemistError } from "../../../runtime/errors.ts";
import { unescapePercent } from "../../../runtime/sip/text.ts";
import { splitAtArrow } from "../../data/htable/definition.ts";
import { MessageSlot } from "../../module/routing.ts";
import type { Value, Variable } from "../../module/variables.ts";
import { expectText } from "../../variables/values.ts";
import { APPLICATION_USAGES } from "./application-usages.ts";
import { DOCUMENT_TYPES } from "./document-table.ts";
import { parseXcapUri } from "./xcap-uri.ts";

export const URI_PARTS = "data uri root auid type tree xuid file node target domain uri_adoc".split(" ");

const SEARCH = "org.openmobilealliance.search";

type Parts = Readonly<Record<string, Value>>;

const partsByName = new MessageSlot<ReadonlyMap<string, Parts>>();

/** As many as can be told. */
function partsOf(url: string, root: string): Parts {
  const text = unescapePercent(url);
  if (!text.startsWith(root)) return { data: text, uri: text };
  const known = { data: text, uri: text, root };
  const auid = text.slice(root.length).split(/[/?]/, 1)[0]!;
  if (auid === SEARCH) {
    const query = new URLSearchParams(url.split("?")[1]);
    return { ...known, auid, type: DOCUMENT_TYPES.search, target: query.get("target"), domain: query.get("domain") };
  }
  const type = APPLICATION_USAGES.get(auid)?.type;
  if (!type) return known;
  const uri = parseXcapUri(url, root);
  if (!uri) return { ...known, auid, type };
  const node = uri.node === undefined ? null : `/${uri.node}${uri.query && `?${uri.query}`}`;
  return { ...known, auid, type, tree: uri.tree, xuid: uri.xui || null, file: uri.file, node, uri_adoc: uri.document };
}

export function compileUriVariable(inner: string, root: string): Variable {
  const [name, written = ""] = splitAtArrow(inner) ?? [];
  const part = written.trim();
  if (!name || !URI_PARTS.includes(part)) {
    const advice = `The parts are ${URI_PARTS.join(", ")}.${didYouMean(part, URI_PARTS)}`;
    throw new KemistError("ARGUMENT", `"${inner}" is not like name=>part. ${advice}`);
  }
  const get: Variable["get"] = (routing) => partsByName.get(routing)?.get(name)?.[part] ?? (part === "type" ? 0 : null);
  if (part !== "data") return { get };
  return {
    get,
    set(routing, value) {
      const parts = partsOf(expectText("$xcapuri", value), root);
      partsByName.set(routing, new Map(partsByName.get(routing)).set(name, parts));
      if (!parts.uri_adoc && parts.auid !== SEARCH) {
        throw new KemistError("ARGUMENT", `the path names no XCAP document of a known kind below ${root}`);
      }
    },
  };
}
