/**
 * Remembers what was compiled from a text. Scripts also build such texts from messages, so the cache is emptied
 * when it is full, and long texts stay out of it.
 */
import { detach } from "../../runtime/sip/text.ts";

const MAX_ENTRIES = 4096;
const MAX_KEY_LENGTH = 2048;

export function cached<T>(compile: (text: string) => T): (text: string) => T {
  const entries = new Map<string, T>();
  return (text) => {
    let value = entries.get(text);
    if (value !== undefined) return value;
    if (text.length > MAX_KEY_LENGTH) return compile(text);
    if (entries.size === MAX_ENTRIES) entries.clear();
    const key = detach(text);
    entries.set(key, (value = compile(key)));
    return value;
  };
}
