/** Bodies of the type application/simple-message-summary (RFC 3842 §5.2). */
import type { Defect } from "../../../runtime/sip/message.ts";

export const MESSAGE_SUMMARY = "message-summary";
/** RFC 3842 §3.5 */
export const MAX_COUNT = 2 ** 32 - 1;

const STATUS_LINE = /^Messages-Waiting[ \t]*:[ \t]*(yes|no)[ \t]*(?:\r?\n|$)/i;
const VOICE_LINE = /^Voice-Message[ \t]*:[ \t]*(\d{1,10})[ \t]*\/[ \t]*(\d{1,10})/im;
const CONTROL_CHARACTER = /[\0-\x08\x0b\x0c\x0e-\x1f\x7f]|\r(?!\n)/;

export interface MessageSummary {
  readonly waiting: boolean;
  /** Of voice messages. */
  readonly new: number;
  readonly old: number;
}

export function validateSummary(body: string): string | Defect {
  const isValid = STATUS_LINE.test(body) && !CONTROL_CHARACTER.test(body) && body.isWellFormed();
  return isValid ? body : { status: 400, reason: "Bad Message Summary" };
}

export function readSummary(body: string): MessageSummary {
  const [, fresh = 0, old = 0] = VOICE_LINE.exec(body) ?? [];
  return { waiting: STATUS_LINE.exec(body)?.[1]!.toLowerCase() === "yes", new: Number(fresh), old: Number(old) };
}

export function writeSummary(account: string, fresh: number, old: number): string {
  return (
    `Messages-Waiting: ${fresh > 0 ? "yes" : "no"}\r\n` +
    `Message-Account: ${account}\r\nVoice-Message: ${fresh}/${old} (0/0)\r\n`
  );
}
