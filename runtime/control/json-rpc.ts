/** JSON-RPC 2.0, whatever carries it. */
import { messageOf } from "../errors.ts";
import type { Eventually } from "../eventually.ts";

export const RpcCode = {
  parse: -32700,
  invalidRequest: -32600,
  methodNotFound: -32601,
  invalidParams: -32602,
  internal: -32603,
  /** The command was understood and could not be carried out. */
  failed: -32000,
} as const;

export class RpcError extends Error {
  readonly code: number;

  constructor(code: number, message: string) {
    super(message);
    this.code = code;
  }
}

export type Params = readonly unknown[] | Readonly<Record<string, unknown>>;
/** Throws an `RpcError` to choose the code. */
export type Dispatch = (method: string, params: Params) => Eventually<unknown>;
type Id = string | number | null;

export function errorResponse(error: unknown, id: Id = null): string {
  const code = error instanceof RpcError ? error.code : RpcCode.internal;
  return JSON.stringify({ jsonrpc: "2.0", error: { code, message: messageOf(error) }, id });
}

/** The response to a request or a batch. Notifications get none. */
export async function respond(text: string, dispatch: Dispatch): Promise<string | undefined> {
  let message: unknown;
  try {
    message = JSON.parse(text);
  } catch {
    return errorResponse(new RpcError(RpcCode.parse, "the line is not JSON"));
  }
  if (!Array.isArray(message) || message.length === 0) return respondToOne(message, dispatch);
  const responses: string[] = [];
  for (const request of message) {
    const response = await respondToOne(request, dispatch);
    if (response !== undefined) responses.push(response);
  }
  return responses.length > 0 ? `[${responses.join(",")}]` : undefined;
}

async function respondToOne(request: unknown, dispatch: Dispatch): Promise<string | undefined> {
  const { jsonrpc, method, params = [], id } = (request ?? {}) as Record<string, unknown>;
  const hasId = id === null || typeof id === "string" || typeof id === "number";
  const hasParams = typeof params === "object" && params !== null;
  if (jsonrpc !== "2.0" || typeof method !== "string" || !hasParams || (!hasId && id !== undefined)) {
    const form = 'a request looks like {"jsonrpc":"2.0","method":"NAME","params":[],"id":1}';
    return errorResponse(new RpcError(RpcCode.invalidRequest, form), hasId ? id : null);
  }
  try {
    const result = (await dispatch(method, params as Params)) ?? null;
    return hasId ? JSON.stringify({ jsonrpc, result, id }) : undefined;
  } catch (error) {
    return hasId ? errorResponse(error, id) : undefined;
  }
}
