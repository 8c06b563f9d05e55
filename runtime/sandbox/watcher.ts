import { setTimeout as sleep } from "node:timers/promises";
import type { FileStamps } from "./compiled.ts";
import { stampOf } from "./file-stamp.ts";

const POLL_MILLISECONDS = 150;
const SETTLE_MILLISECONDS = 40;

/**
 * Calls `changed` whenever the files differ from their stamps, until the signal aborts.
 *
 * It polls. A script has few files, and polling also sees editors that save by rename, swapped links and mounted
 * folders, misses no save between a read and the start of a watch, and is not woken by a database in the same folder.
 */
export async function watchFiles(
  files: () => FileStamps,
  changed: () => Promise<unknown>,
  signal: AbortSignal,
): Promise<void> {
  const look = async (): Promise<string> => (await Promise.all([...files().keys()].map(stampOf))).join();
  let [previous, reported] = ["", ""];
  while (!signal.aborted) {
    const current = await look();
    const differs = current !== [...files().values()].join();
    // A file that still changes may be half written.
    if (differs && current === previous && current !== reported && !signal.aborted) {
      reported = current;
      await changed();
    }
    await sleep(differs && current !== reported ? SETTLE_MILLISECONDS : POLL_MILLISECONDS, undefined, { ref: false });
    previous = current;
  }
}
