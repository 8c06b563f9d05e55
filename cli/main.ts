import { enableCompileCache } from "node:module";
import { setFlagsFromString } from "node:v8";

// The launcher has sized this heap. Those of scripts and threads, which are made later, are to start small.
setFlagsFromString("--min-semi-space-size=0 --max-semi-space-size=0 --initial-old-space-size=0");
enableCompileCache();
// Imported after the cache is on, so that it holds them too.
await import("./program.ts");
