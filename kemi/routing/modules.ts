import type { Module } from "../module/declaration.ts";
import { rr } from "./rr/index.ts";

export const routingModules: readonly Module[] = [rr];
