import { existsSync } from "node:fs";

/** The path of a file that a Debian package installs. Throws if it is missing. */
export function installed(path, packageName) {
  if (!existsSync(path)) throw new Error(`${path} is missing. Run: sudo apt-get install ${packageName}`);
  return path;
}
