/** The thread that compiles one script and ends. */
import type { ChildProcess } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import { parentPort, workerData } from "node:worker_threads";
import { stop } from "esbuild";
import { compileScript } from "./compile.ts";
import type { CompileRequest } from "./compiled.ts";

// esbuild does not wait for the process that it starts, and a thread that ended first would leave a zombie.
const children: ChildProcess[] = [];
subscribe("child_process", (message) => children.push((message as { process: ChildProcess }).process));

parentPort!.postMessage(await compileScript(workerData as CompileRequest));
await stop();
for (const child of children) child.ref();
