/** Installs a checkout's dependencies if they are missing or older than the lock file. */
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

/** @param {string} path @returns {number} */
function changedAt(path) {
  return statSync(new URL(`../${path}`, import.meta.url), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

if (changedAt("node_modules/.package-lock.json") < changedAt("package-lock.json")) {
  console.error("Installing dependencies...");
  const { status } = spawnSync("npm", ["ci", "--include=dev", "--ignore-scripts", "--loglevel=error"], {
    cwd: new URL("..", import.meta.url),
    stdio: ["ignore", 2, 2],
  });
  process.exitCode = status ?? 1;
}
