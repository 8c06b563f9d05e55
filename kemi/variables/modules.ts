import type { Module } from "../module/declaration.ts";
import { pv } from "./pv.ts";

export const variableModules: readonly Module[] = [pv];
