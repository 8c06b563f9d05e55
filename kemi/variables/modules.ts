import type { Module } from "../module/declaration.ts";

export const variableModules: readonly Module[] = [];
