import type { Module } from "../module/declaration.ts";
import { hdr } from "./hdr.ts";
import { sanity } from "./sanity.ts";
import { siputils } from "./siputils/index.ts";
import { textops } from "./textops/index.ts";
import { textopsx } from "./textopsx.ts";

export const textModules: readonly Module[] = [hdr, textops, textopsx, siputils, sanity];
