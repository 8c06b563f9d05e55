/** The timers of one transaction, in milliseconds. */
export interface Timing {
  /** The first and the longest interval between retransmissions (RFC 3261 §17.1.1.1). */
  readonly t1: number;
  readonly t2: number;
  /** Timers B and F: how long to wait for any response to an INVITE, and for the final one to another request. */
  readonly responseTimeout: number;
  /** Timer C: how long an INVITE may ring. */
  readonly ringTimeout: number;
  /** Whether every provisional response restarts timer C, or only one with a higher status than before. */
  readonly restartsOnEachResponse: boolean;
  /** Timers I and M: how long a finished transaction waits for stragglers. */
  readonly linger: number;
}

/** Timers D, H, J and L: 64*T1 with the T1 that peers use, whatever ours is. */
export const PEER_GIVES_UP = 32_000;
