import { hash } from "node:crypto";
import type { Clock } from "../../../runtime/clock.ts";
import type { Incoming } from "../../../runtime/incoming.ts";
import { toWire } from "../../../runtime/transport/wire.ts";

/** 64*T1: for so long a client retransmits (RFC 3261 §17.1). */
const RETRANSMISSION_MILLISECONDS = 32_000;

/** The count of a request that uses its nonce up. */
export const ONLY_USE = Infinity;

class Generation {
  /** The highest count so far, by nonce and secret. */
  readonly counts = new Map<string, number>();
  /** When each request was accepted, by its fingerprint. */
  readonly accepted = new Map<string, number>();
  readonly startedAt: number;
  newestStamp = 0;

  constructor(startedAt: number) {
    this.startedAt = startedAt;
  }
}

/**
 * Remembers which nonces have served. Only requests with a right digest get here, so strangers can neither fill it
 * nor use up another's nonce. It forgets a generation at a time, and from then on refuses every nonce that is old
 * enough to have been in it: a full table costs phones a new challenge, and never lets a replay through.
 */
export class ReplayGuard {
  readonly #clock: Clock;
  readonly #generationSize: number;
  readonly #lifetime: number;
  #current: Generation;
  #previous: Generation;
  #forgottenStamp = 0;

  /** `lifetime` is that of a nonce, in milliseconds. */
  constructor(clock: Clock, capacity: number, lifetime: number) {
    this.#clock = clock;
    this.#generationSize = capacity / 2;
    this.#lifetime = lifetime;
    this.#current = new Generation(clock.elapsed());
    this.#previous = new Generation(clock.elapsed());
  }

  /** Records a use of a nonce. Tells whether it is a new one, or a retransmission of a request that was accepted. */
  admit({ message, arrival }: Incoming, stamp: number, ha1: string, count: number): boolean {
    const now = this.#clock.elapsed();
    const source = `${arrival.listener.protocol} ${arrival.address} ${arrival.port}`;
    // By the secret and not by the username, which a stored hash does not bind: a replay could change it.
    const key = [stamp, ha1.slice(0, 8)].join();
    const fingerprint = hash("sha256", toWire(`${key} ${source} ${message.text}`), "binary");
    const highest = this.#current.counts.get(key) ?? this.#previous.counts.get(key);
    const isNew = highest === undefined ? stamp > this.#forgottenStamp : count > highest && count !== ONLY_USE;
    if (!isNew) {
      const acceptedAt = this.#current.accepted.get(fingerprint) ?? this.#previous.accepted.get(fingerprint);
      return acceptedAt !== undefined && now - acceptedAt <= RETRANSMISSION_MILLISECONDS;
    }
    const generation = this.#generationAt(now);
    generation.counts.set(key, count);
    generation.accepted.set(fingerprint, now);
    generation.newestStamp = Math.max(generation.newestStamp, stamp);
    return true;
  }

  #generationAt(now: number): Generation {
    if (this.#current.accepted.size >= this.#generationSize || now - this.#current.startedAt > this.#lifetime) {
      this.#forgottenStamp = Math.max(this.#forgottenStamp, this.#previous.newestStamp);
      this.#previous = this.#current;
      this.#current = new Generation(now);
    }
    return this.#current;
  }
}
