import type { Module } from "../module/declaration.ts";

export const natModules: readonly Module[] = [];
