/** The kinds of document that the server keeps (RFC 4825 §5). */
import { DOCUMENT_TYPES } from "./document-table.ts";
import { conflict } from "./refusal.ts";
import { escapeXml, type Document, type Element } from "./xml.ts";

export interface ApplicationUsage {
  readonly type: number;
  readonly contentType: string;
  /** That of the names without a prefix in a node selector. */
  readonly namespace: string;
  readonly root?: { readonly name: string; readonly namespace: string };
}

const IETF = "urn:ietf:params:xml:ns:";

function ietfUsage(type: number, mediaName: string, name: string, root = name, rootSchema = name): ApplicationUsage {
  const contentType = `application/${mediaName}+xml`;
  return { type, contentType, namespace: IETF + name, root: { name: root, namespace: IETF + rootSchema } };
}

function omaUsage(type: number, mediaName: string, namespace: string): ApplicationUsage {
  return { type, contentType: `application/vnd.oma.${mediaName}+xml`, namespace: `urn:oma:xml:${namespace}` };
}

const presenceRules = ietfUsage(DOCUMENT_TYPES.presenceRules, "auth-policy", "pres-rules", "ruleset", "common-policy");
export const CAPABILITIES = ietfUsage(DOCUMENT_TYPES.capabilities, "xcap-caps", "xcap-caps");
export const DIRECTORY = omaUsage(DOCUMENT_TYPES.directory, "xcap-directory", "xdm:xcap-directory");

/** By their unique ID, the AUID. */
export const APPLICATION_USAGES: ReadonlyMap<string, ApplicationUsage> = new Map([
  ["xcap-caps", CAPABILITIES],
  ["pres-rules", presenceRules],
  ["org.openmobilealliance.pres-rules", presenceRules],
  ["resource-lists", ietfUsage(DOCUMENT_TYPES.resourceLists, "resource-lists", "resource-lists")],
  ["rls-services", ietfUsage(DOCUMENT_TYPES.rlsServices, "rls-services", "rls-services")],
  ["pidf-manipulation", ietfUsage(DOCUMENT_TYPES.pidfManipulation, "pidf", "pidf", "presence")],
  ["org.openmobilealliance.user-profile", omaUsage(DOCUMENT_TYPES.userProfile, "user-profile", "xdm:user-profile")],
  ["org.openmobilealliance.pres-content", omaUsage(DOCUMENT_TYPES.presenceContent, "pres-content", "prs:pres-content")],
  ["org.openmobilealliance.xcap-directory", DIRECTORY],
]);

/** The attribute that tells an element from its siblings (RFC 4826 §3.4.5 and §4.4.5, RFC 4745 §6). */
const KEYS: ReadonlyMap<string, string> = new Map([
  [`${IETF}resource-lists list`, "name"],
  [`${IETF}resource-lists entry`, "uri"],
  [`${IETF}resource-lists entry-ref`, "ref"],
  [`${IETF}resource-lists external`, "anchor"],
  [`${IETF}rls-services service`, "uri"],
  [`${IETF}common-policy rule`, "id"],
]);

/** Checks the root element and the uniqueness constraints, and not the whole schema. Throws a `Refusal`. */
export function validate(document: Document, { root }: ApplicationUsage): void {
  const element = document.documentElement!;
  if (root && (element.localName !== root.name || element.namespaceURI !== root.namespace)) {
    throw conflict("schema-validation-error", `the root element must be ${root.name} of ${root.namespace}`);
  }
  checkUniqueness(element, element.nodeName);
}

function checkUniqueness(parent: Element, path: string): void {
  const seen = new Set<string>();
  for (const [index, child] of parent.children.entries()) {
    const key = KEYS.get(`${child.namespaceURI} ${child.localName}`);
    const value = key ? child.getAttribute(key) : null;
    const childPath = `${path}/*%5B${index + 1}%5D`;
    if (value !== null) {
      if (seen.has(`${child.localName} ${value}`)) {
        const field = `<exists field="${escapeXml(`${childPath}/@${key}`)}"/>`;
        throw conflict("uniqueness-failure", `two ${child.localName} elements have the same ${key}`, field);
      }
      seen.add(`${child.localName} ${value}`);
    }
    checkUniqueness(child, childPath);
  }
}
