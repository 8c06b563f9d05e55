import type { Module } from "../module/declaration.ts";

export const locationModules: readonly Module[] = [];
