import type { Eventually } from "../eventually.ts";

/** A function of the script: its name, or the number under which the sandbox holds a nameless one. */
export type Route = string | number;

/** How a run ended. A fault has been logged. */
export type Outcome = "finished" | "missing" | "fault";

/** Keeps one version of the script alive, with the nameless functions that its runs handed over. */
export interface ScriptLease {
  /** False once it has been released as often as retained. It must not be used then. */
  readonly isActive: boolean;
  has(name: string): boolean;
  run(route: Route, context: unknown, argument?: unknown): Eventually<Outcome>;
  /** Each `retain` needs one more `release`. */
  retain(): void;
  release(): void;
}
