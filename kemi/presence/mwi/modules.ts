import type { Module } from "../../module/declaration.ts";

export const mwiModules: readonly Module[] = [];
