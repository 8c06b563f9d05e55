import type { Module } from "../../module/declaration.ts";
import { mwi } from "./mwi.ts";
import { presenceDialoginfo } from "./presence-dialoginfo.ts";
import { presenceMwi } from "./presence-mwi.ts";

export const mwiModules: readonly Module[] = [presenceDialoginfo, presenceMwi, mwi];
