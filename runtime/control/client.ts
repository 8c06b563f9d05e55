import { connect } from "node:net";
import { KemistError, messageOf } from "../errors.ts";
import { RpcError, type Params } from "./json-rpc.ts";
import { linesOf } from "./lines.ts";
import { checkLength } from "./socket-file.ts";

const PATIENCE_SECONDS = 10;

interface Response {
  readonly result?: unknown;
  readonly error?: { readonly code: number; readonly message: string };
}

const CAUSES = new Map([
  ["ENOENT", "no server is running there"],
  ["ECONNREFUSED", "no server is running there"],
  ["EACCES", "only the user who runs the server may open it"],
]);

/** The result of one command. Throws an `RpcError` if the server refuses it. */
export async function callServer(path: string, method: string, params: Params): Promise<unknown> {
  let response: Response;
  try {
    response = JSON.parse(await exchange(path, JSON.stringify({ jsonrpc: "2.0", method, params, id: 1 }))) as Response;
  } catch (error) {
    const cause = CAUSES.get((error as NodeJS.ErrnoException).code ?? "") ?? messageOf(error);
    throw new KemistError("USAGE", `cannot use the control socket ${path}: ${cause}`);
  }
  if (response.error) throw new RpcError(response.error.code, response.error.message);
  return response.result;
}

async function exchange(path: string, request: string): Promise<string> {
  checkLength(path);
  const socket = connect({ path });
  socket.setTimeout(PATIENCE_SECONDS * 1000, () => socket.destroy(new Error(`no answer in ${PATIENCE_SECONDS} s`)));
  socket.write(`${request}\n`);
  for await (const line of linesOf(socket, Infinity)) return line;
  throw new Error("the server closed it without an answer");
}
