import { fork, type ChildProcess } from "node:child_process";
import { KemistError } from "../errors.ts";
import { workerFile } from "../worker-file.ts";
import type { CompileRequest, CompileResult } from "./compiled.ts";

/** One save tends to be followed by another, which a compiler that is warm handles several times faster. */
const LINGER_MILLISECONDS = 8000;

/** Compiles in a process of its own: traffic goes on meanwhile, and the system gets all the memory back. */
export class CompilerProcess {
  #process: ChildProcess | undefined;
  #pending: PromiseWithResolvers<CompileResult> | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  /** Calls must not overlap. */
  readonly compile = async (request: CompileRequest): Promise<CompileResult> => {
    clearTimeout(this.#idleTimer);
    this.#pending = Promise.withResolvers();
    this.#process ??= this.#start();
    if (this.#process.connected) this.#process.send(request);
    try {
      return await this.#pending.promise;
    } finally {
      this.#idleTimer = setTimeout(() => this.stop(), LINGER_MILLISECONDS);
    }
  };

  stop(): void {
    clearTimeout(this.#idleTimer);
    if (this.#process?.connected) this.#process.disconnect();
    this.#process = undefined;
  }

  #start(): ChildProcess {
    // It shares no stream with the server: esbuild would leave a shared one blocking.
    const child = fork(workerFile("compiler-main", import.meta.url), {
      // It shares the machine with the server, so it keeps to one core and a small heap.
      execArgv: ["--single-threaded-gc", "--v8-pool-size=1", "--max-semi-space-size=8", "--heap-growing-percent=50"],
      env: { ...process.env, GOMAXPROCS: "1" },
      serialization: "advanced",
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    let complaint = "";
    const fail = (cause: string): void => {
      if (child !== this.#process) return;
      this.#process = undefined;
      this.#pending?.reject(new KemistError("SCRIPT", `the compiler failed: ${cause}`));
    };
    child.stderr?.on("data", (chunk: Buffer) => (complaint = (complaint + String(chunk)).slice(0, 2000)));
    child.on("message", (result) => this.#pending?.resolve(result as CompileResult));
    child.on("error", (error) => fail(error.message));
    child.on("close", (code, signal) => fail(complaint || `it ended with ${signal ?? code}`));
    return child;
  }
}
