import type { Module } from "../module/declaration.ts";
import { core } from "./ksr/index.ts";
import { maxfwd } from "./maxfwd.ts";
import { sl } from "./sl.ts";
import { tmModule } from "./tm/index.ts";
import { tmx } from "./tm/tmx.ts";
import { x } from "./x.ts";

export const coreModules: readonly Module[] = [core, x, tmModule, tmx, sl, maxfwd];
