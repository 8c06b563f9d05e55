import { fork } from "node:child_process";
import { KemistError } from "../errors.ts";
import { workerFile } from "../worker-file.ts";
import type { CompileRequest, CompileResult } from "./compiled.ts";

/** Compiles in a process of its own: traffic goes on meanwhile, and the system gets all the memory back. */
export function compileApart(request: CompileRequest): Promise<CompileResult> {
  const { promise, resolve, reject } = Promise.withResolvers<CompileResult>();
  // It shares no stream with the server: esbuild would leave a shared one blocking.
  const compiler = fork(workerFile("compile-process", import.meta.url), {
    execArgv: [],
    serialization: "advanced",
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  let complaint = "";
  const fail = (cause: string): void => reject(new KemistError("SCRIPT", `the compiler failed: ${cause}`));
  compiler.stderr?.on("data", (chunk: Buffer) => (complaint = (complaint + String(chunk)).slice(0, 2000)));
  compiler.on("message", (result) => resolve(result as CompileResult));
  compiler.on("error", (error) => fail(error.message));
  compiler.on("close", (code, signal) => fail(complaint || `it ended with ${signal ?? code}`));
  compiler.send?.(request);
  return promise;
}
