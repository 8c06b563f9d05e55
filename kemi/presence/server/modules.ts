import type { Module } from "../../module/declaration.ts";
import { presence } from "./index.ts";
import { presenceXml } from "./xml/index.ts";

export const presenceServerModules: readonly Module[] = [presence, presenceXml];
