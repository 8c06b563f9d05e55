import type { Module } from "../../module/declaration.ts";

export const presenceServerModules: readonly Module[] = [];
