import type { Clock } from "../../../runtime/clock.ts";
import { detach } from "../../../runtime/sip/text.ts";

export const Verdict = { allowed: 1, stillFlooding: -1, newlyFlooding: -2 } as const;

export interface Source {
  readonly address: string;
  /** When its current sampling unit began. */
  unitStart: number;
  lastSeen: number;
  hits: number;
  previousHits: number;
}

export interface FloodLimits {
  readonly unitMilliseconds: number;
  readonly hitsPerUnit: number;
  /** Sources remembered at a time. */
  readonly maxSources: number;
}

/**
 * Counts requests by source. Sources live in two generations: one that is heard moves to the young generation, and
 * when that is full or old, the elder one is forgotten whole. Forged addresses so take a fixed amount of memory, and
 * cannot push out a source that keeps sending.
 */
export class FloodDetector {
  readonly #limits: FloodLimits;
  readonly #clock: Clock;
  readonly #onChange: (address: string, isBlocked: boolean) => void;
  readonly #blocked = new Set<Source>();
  #young = new Map<string, Source>();
  #elder = new Map<string, Source>();

  constructor(limits: FloodLimits, clock: Clock, onChange: (address: string, isBlocked: boolean) => void) {
    this.#limits = limits;
    this.#clock = clock;
    this.#onChange = onChange;
  }

  /** Counts one request, and returns a `Verdict`. */
  hit(address: string): number {
    const now = this.#clock.elapsed();
    const source = this.#young.get(address) ?? this.#admit(address, now);
    this.#catchUp(source, now);
    source.lastSeen = now;
    source.hits++;
    if (this.isBlocked(source)) return Verdict.stillFlooding;
    if (source.hits <= this.#limits.hitsPerUnit) return Verdict.allowed;
    this.#blocked.add(source);
    this.#onChange(address, true);
    return Verdict.newlyFlooding;
  }

  isBlocked(source: Source): boolean {
    return this.#blocked.size > 0 && this.#blocked.has(source);
  }

  sources(): Source[] {
    const sources = [...this.#young.values(), ...this.#elder.values()];
    for (const source of sources) this.#catchUp(source, this.#clock.elapsed());
    return sources;
  }

  /** Unblocks the sources that have fallen silent. */
  review(): void {
    for (const source of this.#blocked) this.#catchUp(source, this.#clock.elapsed());
  }

  /** Forgets the sources that have not been heard since the last call. */
  age(): void {
    for (const source of this.#blocked) if (this.#elder.has(source.address)) this.#unblock(source);
    this.#elder = this.#young;
    this.#young = new Map();
  }

  #admit(address: string, now: number): Source {
    const known = this.#elder.get(address);
    this.#elder.delete(address);
    if (this.#young.size >= this.#limits.maxSources / 2) this.age();
    const source = known ?? { address: detach(address), unitStart: now, lastSeen: now, hits: 0, previousHits: 0 };
    this.#young.set(source.address, source);
    return source;
  }

  /** Begins the unit that holds `now`. A block ends with the first unit that stayed within the limit. */
  #catchUp(source: Source, now: number): void {
    const { unitMilliseconds, hitsPerUnit } = this.#limits;
    const units = Math.floor((now - source.unitStart) / unitMilliseconds);
    if (units === 0) return;
    source.previousHits = units === 1 ? source.hits : 0;
    source.unitStart += units * unitMilliseconds;
    source.hits = 0;
    if (source.previousHits <= hitsPerUnit) this.#unblock(source);
  }

  #unblock(source: Source): void {
    if (this.#blocked.delete(source)) this.#onChange(source.address, false);
  }
}
