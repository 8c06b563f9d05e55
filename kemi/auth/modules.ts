import type { Module } from "../module/declaration.ts";

export const authModules: readonly Module[] = [];
