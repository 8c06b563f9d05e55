import { escapeXml, XML_DECLARATION } from "../../xcap/xml.ts";
import type { WatcherReport } from "../event-package.ts";

/**
 * A watcher information document (RFC 3858). Unless the list is public, one who is not the presentity learns only of
 * their own subscriptions (RFC 3857 §4.6).
 */
export function reportWatchers(report: WatcherReport, isPublic: boolean): string | undefined {
  const { presentity, recipient, isFull, version } = report;
  const entries = report.entries.filter(({ uri }) => isPublic || recipient === presentity || recipient === uri);
  if (!isFull && entries.length === 0) return undefined;
  const watchers = entries.map(
    ({ id, uri, status, event }) =>
      `    <watcher id="${escapeXml(id)}" event="${escapeXml(event)}" status="${status}">${escapeXml(uri)}</watcher>\n`,
  );
  const state = isFull ? "full" : "partial";
  return (
    `${XML_DECLARATION}<watcherinfo xmlns="urn:ietf:params:xml:ns:watcherinfo" version="${version}" state="${state}">\n` +
    `  <watcher-list resource="${escapeXml(presentity)}" package="presence">\n${watchers.join("")}  </watcher-list>\n` +
    "</watcherinfo>\n"
  );
}
