import type { Module } from "../../module/declaration.ts";
import { xcapDocuments } from "./documents.ts";

export const xcapModules: readonly Module[] = [xcapDocuments];
