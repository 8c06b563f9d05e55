import { createInterface } from "node:readline";
import { KemistError } from "../runtime/errors.ts";

/** Asks twice on a terminal, without echo. Otherwise takes the first line of standard input. */
export async function readPassword(): Promise<string> {
  const { stdin, stderr } = process;
  // In terminal mode readline does the echoing itself, and it has no output to do it on.
  const reader = createInterface({ input: stdin, terminal: stdin.isTTY, historySize: 0 });
  const lines = reader[Symbol.asyncIterator]();

  async function ask(prompt: string): Promise<string> {
    if (stdin.isTTY) stderr.write(prompt);
    const line = await lines.next();
    if (stdin.isTTY) stderr.write("\n");
    if (line.done) throw new KemistError("USAGE", "no password was given");
    return line.value;
  }

  try {
    const password = await ask("Password: ");
    if (stdin.isTTY && (await ask("Once more: ")) !== password) throw new KemistError("USAGE", "the passwords differ");
    return password;
  } finally {
    reader.close();
  }
}
