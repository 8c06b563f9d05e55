import type { Module } from "../module/declaration.ts";
import { registrar } from "./registrar/index.ts";
import { usrloc } from "./usrloc/index.ts";

export const locationModules: readonly Module[] = [usrloc, registrar];
