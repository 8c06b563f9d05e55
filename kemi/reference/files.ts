import { catalogue } from "../catalogue.ts";
import { indexPage } from "./index-page.ts";
import { modulePage } from "./module-page.ts";
import { transformationsPage } from "./transformations-page.ts";
import { typeDeclarations } from "./type-declarations.ts";

/** It holds nothing but generated pages. */
export const REFERENCE_FOLDER = "docs/reference";

/** The text of each generated file, by its path from the project's root. */
export function referenceFiles(): Map<string, string> {
  const modules = [...catalogue.keys()].sort().map((name) => catalogue.get(name)!);
  return new Map([
    ["ksr.d.ts", typeDeclarations(modules)],
    [`${REFERENCE_FOLDER}/README.md`, indexPage(modules)],
    [`${REFERENCE_FOLDER}/transformations.md`, transformationsPage()],
    ...modules.map((module) => [`${REFERENCE_FOLDER}/${module.name}.md`, modulePage(module)] as const),
  ]);
}
