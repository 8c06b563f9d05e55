import { hash, randomBytes, randomInt } from "node:crypto";
import type { Clock } from "../../../runtime/clock.ts";
import type { Incoming } from "../../../runtime/incoming.ts";
import { equalInConstantTime } from "./digest.ts";
import type { AuthParameters } from "./parameters.ts";

const [REQUEST_URI, CALL_ID, FROM_TAG, SOURCE_ADDRESS] = [1, 2, 4, 8];
const [STAMP_LENGTH, SIGNATURE_LENGTH] = [11, 22];
const SIGNED_LENGTH = STAMP_LENGTH + SIGNATURE_LENGTH;
const STAMP = new RegExp(`^[\\da-z]{${STAMP_LENGTH}}.{${SIGNATURE_LENGTH}}`);
const SECOND = 1_000_000;

/**
 * Makes and checks nonces without remembering any. A nonce is its stamp, which is a time in microseconds that no
 * other nonce of this server has; a signature of the stamp; and, with `auth_checks_*`, one of parts of the request.
 */
export class Nonces {
  readonly #parameters: AuthParameters;
  readonly #clock: Clock;
  readonly #key: string;
  readonly #epoch: number;
  readonly #startedAt: number;
  /** Keeps the stamps of servers that share a secret apart. */
  readonly #offset = randomInt(1000);
  #lastStamp = 0;

  constructor(parameters: AuthParameters, clock: Clock) {
    this.#parameters = parameters;
    this.#clock = clock;
    this.#key = hash("sha256", parameters.secret || randomBytes(32), "base64url");
    this.#epoch = clock.now() - clock.elapsed();
    this.#startedAt = this.#now();
  }

  issue(request: Incoming): string {
    this.#lastStamp = Math.max(this.#now() + this.#offset, this.#lastStamp + 1);
    const stamp = this.#lastStamp.toString(36).padStart(STAMP_LENGTH, "0");
    return stamp + this.#sign(stamp) + this.#tie(stamp, request);
  }

  /** The stamp of a nonce that is good for this request. */
  check(nonce: string, request: Incoming): number | "stale" | "forged" {
    if (!STAMP.test(nonce)) return "forged";
    const written = nonce.slice(0, STAMP_LENGTH);
    const stamp = parseInt(written, 36);
    const age = (this.#now() + this.#offset - stamp) / SECOND;
    // Neither the key of an earlier run is known, nor which of its nonces were used.
    if (stamp < this.#startedAt || age > this.#parameters.nonce_expire) return "stale";
    if (!equalInConstantTime(this.#sign(written), nonce.slice(STAMP_LENGTH, SIGNED_LENGTH))) return "forged";
    // Stamps run ahead of the clock by their offset, and in a burst.
    if (stamp > this.#lastStamp && -age > this.#parameters.nonce_auth_max_drift) return "stale";
    const tie = this.#tie(written, request);
    return tie === "" || equalInConstantTime(tie, nonce.slice(SIGNED_LENGTH)) ? stamp : "stale";
  }

  /** Setting the system's time does not move it, so that cannot revive a nonce. */
  #now(): number {
    return Math.floor(this.#epoch + this.#clock.elapsed()) * 1000;
  }

  /** With SHA-3 a key in front makes a sound MAC, as KMAC does it, in one call where HMAC takes three. */
  #sign(text: string): string {
    return hash("sha3-256", this.#key + text, "base64url").slice(0, SIGNATURE_LENGTH);
  }

  #tie(stamp: string, { message, arrival }: Incoming): string {
    const { auth_checks_register, auth_checks_in_dlg, auth_checks_no_dlg } = this.#parameters;
    if ((auth_checks_register | auth_checks_in_dlg | auth_checks_no_dlg) === 0) return "";
    const otherChecks = message.to?.tag ? auth_checks_in_dlg : auth_checks_no_dlg;
    const checks = message.method === "REGISTER" ? auth_checks_register : otherChecks;
    if (checks === 0) return "";
    const parts = [
      checks & REQUEST_URI && message.uri,
      checks & CALL_ID && message.callId,
      checks & FROM_TAG && message.from?.tag,
      checks & SOURCE_ADDRESS && arrival.address,
    ];
    return this.#sign(stamp + JSON.stringify(parts));
  }
}
