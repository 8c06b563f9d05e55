import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { REFERENCE_FOLDER, referenceFiles } from "../../../kemi/reference/files.ts";

const ROOT = new URL("../../../", import.meta.url);

test("the committed reference is what `npm run reference` writes", () => {
  const files = referenceFiles();
  const pages = readdirSync(new URL(REFERENCE_FOLDER, ROOT)).map((name) => `${REFERENCE_FOLDER}/${name}`);
  expect([...pages, "ksr.d.ts"].sort()).toEqual([...files.keys()].sort());
  for (const [path, text] of files) expect(readFileSync(new URL(path, ROOT), "utf8"), path).toBe(text);
});
