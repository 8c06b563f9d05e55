import { KemistError } from "../../../runtime/errors.ts";
import { toEntry, type AddressEntry } from "./address-list.ts";

/** Throws a `CONFIG` error for the first bad line. */
export function parseAddressFile(text: string, path: string): AddressEntry[] {
  return text.split("\n").flatMap((line, index) => {
    const record = line.split("#", 1)[0]!.trim();
    if (record === "") return [];
    const [group = "", host, mask = "0", port = "0", tag = null, ...rest] = record.split(/\s+/);
    const isWellFormed = host && rest.length === 0 && [group, mask, port].every((number) => /^\d+$/.test(number));
    const entry = isWellFormed
      ? toEntry({ group: Number(group), host, mask: Number(mask), port: Number(port), tag })
      : "expected GROUP ADDRESS [MASK [PORT [TAG]]]";
    if (typeof entry === "string") throw new KemistError("CONFIG", entry, `${path}:${index + 1}`);
    return entry;
  });
}
