import type { Module } from "../module/declaration.ts";
import { hdr } from "./hdr.ts";
import { siputils } from "./siputils/index.ts";

export const textModules: readonly Module[] = [hdr, siputils];
