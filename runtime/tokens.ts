import { randomBytes, randomInt } from "node:crypto";

let pool = "";
let used = 0;

/** Hexadecimal digits that a stranger cannot guess. At most 12 at a time, which V8 copies instead of slicing. */
export function randomToken(digits = 12): string {
  if (used + digits > pool.length) [pool, used] = [randomBytes(4096).toString("hex"), 0];
  return pool.slice(used, (used += digits));
}

/** Gives the same short word for the same text, for as long as the server runs. It is no defence against forgery. */
export class Fingerprints {
  readonly #seed = randomInt(2 ** 31);

  of(text: string): string {
    let [low, high] = [this.#seed, ~this.#seed];
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      low = Math.imul(low ^ code, 0x01000193);
      high = Math.imul((high ^ code) + (high >>> 15), 0x5bd1e995);
    }
    return (low >>> 2).toString(32) + (high >>> 2).toString(32);
  }
}
