/** The documents that the server writes itself. */
import { APPLICATION_USAGES, CAPABILITIES, DIRECTORY } from "./application-usages.ts";
import type { StoredDocument } from "./document-table.ts";
import { ERROR_NAMESPACE } from "./refusal.ts";
import { escapeXml, XML_DECLARATION } from "./xml.ts";

function elements(name: string, values: Iterable<string>): string {
  return [...new Set(values)].map((value) => `<${name}>${value}</${name}>\n`).join("");
}

/** RFC 4825 §12. */
export function capabilitiesDocument(): string {
  const namespaces = [...APPLICATION_USAGES.values()].flatMap(({ namespace, root }) => [
    namespace,
    root?.namespace ?? namespace,
  ]);
  return (
    `${XML_DECLARATION}<xcap-caps xmlns="${CAPABILITIES.namespace}">\n` +
    `<auids>\n${elements("auid", APPLICATION_USAGES.keys())}</auids>\n<extensions/>\n` +
    `<namespaces>\n${elements("namespace", [...namespaces, ERROR_NAMESPACE])}</namespaces>\n</xcap-caps>\n`
  );
}

/** OMA's list of one user's documents. `origin` is the scheme and host of their URLs. */
export function directoryDocument(documents: readonly StoredDocument[], origin: string, root: string): string {
  const byUsage = Map.groupBy(documents, ({ uri }) => uri.slice(root.length).split("/", 1)[0]!);
  const folders = Array.from(byUsage, ([auid, members]) => {
    const entries = members.map(({ uri, etag }) => {
      const url = origin + encodeURI(uri).replace(/[?#]/g, encodeURIComponent);
      return `<entry uri="${escapeXml(url)}" etag="${escapeXml(etag)}"/>\n`;
    });
    return `<folder auid="${escapeXml(auid)}">\n${entries.join("")}</folder>\n`;
  });
  return `${XML_DECLARATION}<xcap-directory xmlns="${DIRECTORY.namespace}">\n${folders.join("")}</xcap-directory>\n`;
}
