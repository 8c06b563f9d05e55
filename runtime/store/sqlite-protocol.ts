export interface Statement {
  readonly sql: string;
  readonly bindings: readonly unknown[];
}

export interface Outcome {
  readonly rows?: unknown[];
  readonly changes: number;
  readonly lastId: number;
}

export type Work =
  | { readonly isGreeting: true }
  | { readonly statement: Statement }
  | { readonly units: readonly (readonly Statement[])[] };

/** A task that has not begun by its deadline is never carried out, for its caller has been told that it failed. */
export type Task = Work & { readonly id: number; readonly deadline: number };

export interface TaskResult {
  readonly id: number;
  readonly value?: unknown;
  readonly error?: string;
}
