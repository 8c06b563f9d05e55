import { isUtf8 } from "node:buffer";
import { decodeBytes, encodeText } from "../sip/text.ts";

/** `decodeBytes`, with Node's own decoder for the usual case. */
export function fromWire(bytes: Buffer): string {
  const text = bytes.toString();
  return text.includes("\ufffd") && !isUtf8(bytes) ? decodeBytes(bytes) : text;
}

/** What to hand to a socket or a hash: the text itself, unless it holds bytes that are not UTF-8. */
export function toWire(text: string): string | Uint8Array {
  return text.isWellFormed() ? text : encodeText(text);
}
