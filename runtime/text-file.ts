import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { KemistError, messageOf } from "./errors.ts";
import { decodeBytes, encodeText } from "./sip/text.ts";

const MAX_FILE_MEGABYTES = 64;
const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EACCES: "permission denied",
  EISDIR: "it is a folder",
};

/** Reads a file as people save it: UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252. */
export function readTextFile(path: string, where?: string): string {
  try {
    if (statSync(path).size > MAX_FILE_MEGABYTES * 2 ** 20) throw new Error(`it is over ${MAX_FILE_MEGABYTES} MiB`);
    return decodeFile(readFileSync(path));
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
    throw new KemistError("FILE", `cannot read ${path}: ${cause}`, where);
  }
}

/** Line breaks come back as line feeds. */
export function decodeFile(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  const text = encoding ? new TextDecoder(encoding).decode(bytes) : decodeLegacy(bytes);
  return text.replace(/\r\n?/g, "\n");
}

/** Only what is not UTF-8 is taken as Windows-1252, so one pasted character does not garble all the others. */
function decodeLegacy(bytes: Uint8Array): string {
  const legacy = new TextDecoder("windows-1252");
  const text = decodeBytes(bytes).replace(/^\ufeff/, "");
  return text.replace(/[\udc80-\udcff]+/gu, (run) => legacy.decode(encodeText(run)));
}

function encodingOf(bytes: Uint8Array): string | undefined {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : undefined;
}
