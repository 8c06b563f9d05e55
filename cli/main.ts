import { enableCompileCache } from "node:module";

enableCompileCache();
// Imported after the cache is on, so that it holds them too.
await import("./program.ts");
