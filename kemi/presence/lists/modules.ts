import type { Module } from "../../module/declaration.ts";

export const listModules: readonly Module[] = [];
