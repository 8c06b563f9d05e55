/** Writes docs/reference and ksr.d.ts from the modules' declarations. It is run by `npm run reference`. */
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { REFERENCE_FOLDER, referenceFiles } from "../kemi/reference/files.ts";

const root = join(import.meta.dirname, "..");
const files = referenceFiles();

rmSync(join(root, REFERENCE_FOLDER), { recursive: true, force: true });
mkdirSync(join(root, REFERENCE_FOLDER), { recursive: true });
for (const [path, text] of files) writeFileSync(join(root, path), text);
console.log(`Wrote ${files.size} files.`);
