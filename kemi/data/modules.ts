import type { Module } from "../module/declaration.ts";

export const dataModules: readonly Module[] = [];
