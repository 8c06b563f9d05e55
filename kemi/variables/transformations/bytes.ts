import { KemistError } from "../../../runtime/errors.ts";
import { byteLength } from "../../../runtime/sip/text.ts";
import { fromWire, toWire } from "../../../runtime/transport/wire.ts";

const MAX_RESULT_SIZE = 1 << 22;

export function bytesOf(text: string): Buffer {
  return Buffer.from(toWire(text));
}

/** Applies a change to a text in which each character is one byte, so that it counts as Kamailio does. */
export function bytewise(text: string, change: (bytes: string) => string): string {
  if (byteLength(text) === text.length) return change(text);
  return fromWire(Buffer.from(change(bytesOf(text).toString("latin1")), "latin1"));
}

/** For results that can grow faster than the text that they are made from. */
export function checkResultSize(size: number): void {
  if (size > MAX_RESULT_SIZE) {
    throw new KemistError("ARGUMENT", `a transformation would give more than ${MAX_RESULT_SIZE} bytes`);
  }
}
