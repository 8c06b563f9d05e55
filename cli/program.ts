import { Command } from "commander";
import { describeError } from "../runtime/errors.ts";
import { VERSION } from "../runtime/version.ts";
import { runCommand } from "./run.ts";
import { userCommand } from "./user.ts";

// The launcher's channel must not keep a finished command alive.
process.channel?.unref();

const program = new Command("kemist")
  .description("A SIP server whose routing is a sandboxed JavaScript or TypeScript file that reloads on save.")
  .version(VERSION)
  .addCommand(runCommand())
  .addCommand(userCommand());

try {
  await program.parseAsync();
} catch (error) {
  console.error(`kemist: ${describeError(error)}`);
  process.exitCode = 1;
}
