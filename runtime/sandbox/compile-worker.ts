/** The thread that compiles one script and ends. */
import { parentPort, workerData } from "node:worker_threads";
import { stop } from "esbuild";
import { compileScript } from "./compile.ts";
import type { CompileRequest } from "./compiled.ts";

parentPort!.postMessage(await compileScript(workerData as CompileRequest));
await stop();
