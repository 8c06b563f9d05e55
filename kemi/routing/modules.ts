import type { Module } from "../module/declaration.ts";

export const routingModules: readonly Module[] = [];
