import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

/** @param {string} folder @param {number} time @returns {boolean} */
function hasChangedSince(folder, time) {
  const names = readdirSync(join(root, folder), { recursive: true, encoding: "utf8" });
  return names.some((name) => statSync(join(root, folder, name)).mtimeMs > time);
}

/**
 * The file to run. A checkout that was edited since its build runs its TypeScript as it is, at some cost in memory.
 * @returns {string | undefined}
 */
export function findEntry() {
  const [source, built] = [join(root, "cli/main.ts"), join(root, "dist/cli/main.js")];
  const builtAt = statSync(built, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const isStale = existsSync(source) && ["cli", "kemi", "runtime"].some((folder) => hasChangedSince(folder, builtAt));
  return isStale ? source : builtAt > 0 ? built : undefined;
}
