import { stat } from "node:fs/promises";

/** Changes whenever the file is written, replaced, created or removed, or a link to it is pointed elsewhere. */
export async function stampOf(path: string): Promise<string> {
  const status = await stat(path).catch(() => undefined);
  return status ? `${status.ino} ${status.size} ${status.mtimeMs} ${status.ctimeMs}` : "missing";
}
