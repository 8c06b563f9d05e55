import { describeError } from "../../../../runtime/errors.ts";
import type { Log } from "../../../../runtime/log.ts";
import type { Timers } from "../../../../runtime/timers.ts";
import type { OwnRequest, OwnResult } from "../../../../runtime/transaction/own-request.ts";
import type { TransactionManager } from "../../../core/tm/manager.ts";

const NOT_SENT: OwnResult = { status: 500, reason: "Not Sent" };

/** The seconds at the start of a value such as Expires or Retry-After. */
export function readSeconds(text: string | undefined): number | undefined {
  const digits = /^\d{1,10}/.exec(text ?? "");
  return digits ? Number(digits[0]) : undefined;
}

/** Milliseconds until something that lasts this long is refreshed: early enough for a whole transaction. */
export function refreshDelay(seconds: number): number {
  return Math.max(seconds - 32, seconds / 2, 1) * 1000;
}

/** What subscriptions and publications share: a way to send, timers, and the limits on their lifetimes. */
export class Client {
  readonly timers: Timers;
  readonly log: Log;
  isStopped = false;
  readonly #tm: TransactionManager;
  readonly #minimumExpires: number;

  constructor(tm: TransactionManager, timers: Timers, log: Log, minimumExpires: number) {
    this.#tm = tm;
    this.timers = timers;
    this.log = log;
    this.#minimumExpires = minimumExpires;
  }

  /** The seconds to ask for. */
  lifetime(wanted: number): number {
    return Math.max(wanted, this.#minimumExpires, 1);
  }

  /** Never fails: a request that cannot be built ends like one that was refused. */
  async send(request: OwnRequest): Promise<OwnResult> {
    try {
      return this.isStopped ? NOT_SENT : await this.#tm.send(request);
    } catch (error) {
      this.log.error(`a ${request.method} was not sent: ${describeError(error)}`);
      return NOT_SENT;
    }
  }
}
