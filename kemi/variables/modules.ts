import type { Module } from "../module/declaration.ts";
import { kemix } from "./kemix.ts";
import { pv } from "./pv/index.ts";
import { pvx } from "./pvx/index.ts";
import { xlog } from "./xlog.ts";

export const variableModules: readonly Module[] = [pv, pvx, kemix, xlog];
