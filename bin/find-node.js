import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

/** The releases of Node for which isolated-vm ships a binary. */
const FITTING_MAJORS = [24, 26];

/**
 * The Node to run Kemist with: this one if it fits, or else the one that was installed with the package.
 * @returns {string | undefined}
 */
export function findNode() {
  if (FITTING_MAJORS.includes(parseInt(process.versions.node))) return process.execPath;
  const name = `node-${process.platform === "darwin" ? "bin-darwin" : process.platform}-${process.arch}`;
  const folders = createRequire(import.meta.url).resolve.paths(name) ?? [];
  return folders.map((folder) => join(folder, name, "bin", "node")).find((path) => existsSync(path));
}
