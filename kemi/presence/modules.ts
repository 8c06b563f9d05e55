import type { Module } from "../module/declaration.ts";
import { listModules } from "./lists/modules.ts";
import { mwiModules } from "./mwi/modules.ts";
import { presenceServerModules } from "./server/modules.ts";
import { xcapModules } from "./xcap/modules.ts";

export const presenceModules: readonly Module[] = [presenceServerModules, xcapModules, listModules, mwiModules].flat();
