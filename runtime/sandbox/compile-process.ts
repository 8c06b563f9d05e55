/** The process that compiles one script and ends. */
import type { ChildProcess } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { enableCompileCache } from "node:module";
import type { CompileRequest } from "./compiled.ts";

enableCompileCache();

// esbuild does not wait for the process that it starts, and ending before it would leave a zombie in a container.
const children: ChildProcess[] = [];
subscribe("child_process", (message) => children.push((message as { process: ChildProcess }).process));

const [[request], { compileScript }, { stop }] = await Promise.all([
  once(process, "message"),
  import("./compile.ts"),
  import("esbuild"),
]);
process.send!(await compileScript(request as CompileRequest));
await stop();
for (const child of children) child.ref();
