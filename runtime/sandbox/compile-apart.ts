import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { workerFile } from "../worker-file.ts";
import type { CompileRequest, CompileResult } from "./compiled.ts";

/** Compiles on a thread of its own: traffic goes on meanwhile, and the compiler's memory is freed afterwards. */
export async function compileApart(request: CompileRequest): Promise<CompileResult> {
  const worker = new Worker(workerFile("compile-worker", import.meta.url), { workerData: request });
  const [result] = await once(worker, "message");
  return result as CompileResult;
}
