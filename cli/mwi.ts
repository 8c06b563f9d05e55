import { Command } from "commander";
import type { MailboxReport, MailboxStatus } from "../kemi/presence/mwi/mailboxes.ts";
import { callServer } from "../runtime/control/client.ts";
import { RpcCode, RpcError } from "../runtime/control/json-rpc.ts";
import { KemistError } from "../runtime/errors.ts";
import { findControl, type ServerOptions } from "./control.ts";

const NOT_LOADED = "message waiting is disabled: the server has not loaded the module mwi or presence_mwi";

async function call<Result>(options: ServerOptions, method: string, ...args: string[]): Promise<Result> {
  try {
    return (await callServer(await findControl(options), method, args)) as Result;
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    throw new KemistError("USAGE", error.code === RpcCode.methodNotFound ? NOT_LOADED : error.message);
  }
}

/** A phone chooses its tags and its Call-ID, and must not be able to drive a terminal with them. */
function print(...lines: string[]): void {
  for (const line of lines) console.log(line.replace(/\p{Cc}/gu, "?"));
}

function describeSubscriptions(count: number): string {
  return `${count || "no"} subscription${count === 1 ? "" : "s"}`;
}

async function notify(user: string, domain: string, fresh: string, old: string, options: ServerOptions): Promise<void> {
  const { notified } = await call<{ notified: number }>(options, "mwi.notify", user, domain, fresh, old);
  print(`${user}@${domain} has ${fresh} new and ${old} old messages; ${describeSubscriptions(notified)} notified.`);
}

async function show(user: string, domain: string, options: ServerOptions): Promise<void> {
  const { messages, subscriptions } = await call<MailboxReport>(options, "mwi.show", user, domain);
  const counts = messages ? `${messages.new} new and ${messages.old} old messages` : "no counts yet";
  print(`${user}@${domain} has ${counts}, and ${describeSubscriptions(subscriptions.length)}.`);
  for (const subscription of subscriptions) {
    print(
      "",
      `  Watcher:  ${subscription.watcher}`,
      `  Contact:  ${subscription.contact}`,
      `  To tag:   ${subscription.to_tag}`,
      `  From tag: ${subscription.from_tag}`,
      `  Call-ID:  ${subscription.callid}`,
      `  Expires:  ${subscription.expires} (${new Date(subscription.expires * 1000).toISOString()})`,
      `  CSeq:     ${subscription.local_cseq}`,
    );
  }
}

async function status(options: ServerOptions): Promise<void> {
  const { vmexten, updates } = await call<MailboxStatus>(options, "mwi.status");
  print(
    "Message waiting is enabled.",
    `  Voicemail extension:     ${vmexten || "each mailbox's own name"}`,
    `  Updates since the start: ${updates}`,
  );
}

export function mwiCommand(): Command {
  const mwi = new Command("mwi").description("set and inspect voicemail lamps on the running server");
  const subcommand = (name: string, description: string): Command =>
    mwi
      .command(name)
      .description(description)
      .option("-c, --config <file>", "the file that the server runs (default: the one that runs in this folder)")
      .option("-s, --control-socket <path>", "the server's control socket");
  subcommand("notify <user> <domain> <new> <old>", "set the counts of a user's voice messages").action(notify);
  subcommand("show <user> <domain>", "show a user's counts and subscriptions").action(show);
  subcommand("status", "tell whether the server offers message waiting").action(status);
  return mwi;
}
