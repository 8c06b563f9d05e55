import type { Module } from "../module/declaration.ts";
import { nathelper } from "./nathelper.ts";

export const natModules: readonly Module[] = [nathelper];
