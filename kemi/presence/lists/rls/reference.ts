/** The XCAP URIs by which one list refers to another, or to an entry (RFC 4826 §3.1). */
import { unescapePercent } from "../../../../runtime/sip/text.ts";
import { attributeOf, parseNodeSelector, type Step } from "../../xcap/node-selector.ts";
import { Refusal } from "../../xcap/refusal.ts";
import { parseXcapUri } from "../../xcap/xcap-uri.ts";
import type { Document, Element } from "../../xcap/xml.ts";

export const RESOURCE_LISTS = "urn:ietf:params:xml:ns:resource-lists";

/** A URI from its application on, as the root has many spellings. */
function belowRoot(uri: string): string {
  return uri.slice(Math.max(uri.indexOf("resource-lists/users/"), 0));
}

/** The name of a stored document in the map that `followReference` takes. */
export function documentKey(path: string): string {
  return `/${unescapePercent(belowRoot(path))}`;
}

/** The one element that an absolute or relative URI leads to. */
export function followReference(reference: string, documents: ReadonlyMap<string, Document>): Element | undefined {
  const uri = parseXcapUri(`/${belowRoot(reference)}`, "/");
  const document = uri && documents.get(uri.document);
  if (!document || uri.node === undefined) return undefined;
  try {
    const { steps, terminal } = parseNodeSelector(uri.node, uri.query, new Map());
    return terminal === "element" ? select(document, steps) : undefined;
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

function select(document: Document, steps: readonly Step[]): Element | undefined {
  let found: Element[] = [];
  for (const { name, position, test } of steps) {
    found = (found[0] ?? document).children.filter(({ localName }) => !name || localName === name.localName);
    if (position !== undefined) found = found.slice(position - 1, position);
    if (test) found = found.filter((element) => attributeOf(element, test.name)?.value === test.value);
    if (found.length !== 1) return undefined;
  }
  return found[0];
}
