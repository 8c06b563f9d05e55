import type { Module } from "../module/declaration.ts";

export const textModules: readonly Module[] = [];
