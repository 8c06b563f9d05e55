import type { Module } from "../module/declaration.ts";
import { auth } from "./digest/auth.ts";
import { permissions } from "./permissions/permissions.ts";
import { authDb } from "./subscribers/auth-db.ts";

export const authModules: readonly Module[] = [auth, authDb, permissions];
