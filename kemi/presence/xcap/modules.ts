import type { Module } from "../../module/declaration.ts";

export const xcapModules: readonly Module[] = [];
