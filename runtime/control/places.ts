/**
 * Where a control socket lies if nobody names it: beside the file that the server runs, as FILE.sock. If that folder
 * cannot hold it, a private folder under /tmp stands in.
 */
import { createHash } from "node:crypto";
import { lstatSync, mkdirSync, readdirSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { isInUse } from "./socket-file.ts";

const SUFFIX = ".sock";
/** The extension tells these from the sockets of other programs. */
const DEFAULT_NAME = /\.(?:[cm]?[jt]s|ya?ml|cfg)\.sock$/i;
const GROUP_AND_OTHERS = 0o077;

/** Not TMPDIR, on which a server and a command may disagree. */
function spareFolder(): string {
  return `/tmp/kemist-${process.getuid!()}`;
}

function sparePrefix(folder: string): string {
  return `${createHash("sha256").update(folder).digest("hex").slice(0, 16)}-`;
}

/** Anybody can make a folder under /tmp, so its name proves nothing. */
function isPrivate(folder: string): boolean {
  const status = lstatSync(folder, { throwIfNoEntry: false });
  return !!status?.isDirectory() && status.uid === process.getuid!() && (status.mode & GROUP_AND_OTHERS) === 0;
}

export function usualPlace(file: string): string {
  return join(realpathSync(dirname(file)), basename(file) + SUFFIX);
}

/** Makes the folder if it is missing. */
export function sparePlace(file: string): string {
  const folder = spareFolder();
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (!isPrivate(folder)) throw new Error(`${folder} is not this user's alone`);
  return join(folder, sparePrefix(realpathSync(dirname(file))) + basename(file) + SUFFIX);
}

/** The sockets of the servers that run a file of this folder, or the one file of this name. */
export async function findSockets(folder: string, fileName?: string): Promise<string[]> {
  const home = realpathSync(folder);
  const within = (place: string, prefix: string): string[] =>
    fileName === undefined
      ? readdirSync(place)
          .filter((name) => name.startsWith(prefix) && DEFAULT_NAME.test(name))
          .map((name) => join(place, name))
      : [join(place, prefix + fileName + SUFFIX)];
  const paths = [...within(home, ""), ...(isPrivate(spareFolder()) ? within(spareFolder(), sparePrefix(home)) : [])];
  const used = await Promise.all(paths.map(isInUse));
  return paths.filter((_, index) => used[index]);
}
