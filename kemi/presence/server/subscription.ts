import type { OwnRequest } from "../../../runtime/transaction/own-request.ts";
import { SubscriptionDialog, type DialogState, type Notification } from "./dialog.ts";
import type { Feed, Resource, Watcher } from "./resource.ts";

/** What a subscription needs of its keeper. */
export interface SubscriptionOwner {
  readonly now: number;
  transmit(subscription: Subscription, request: OwnRequest): Promise<void>;
  expire(subscription: Subscription): void;
  logFailure(error: unknown): void;
}

export interface SubscriptionTerms {
  readonly resource: Resource;
  readonly uri: string;
  readonly feed: Feed;
  /** The Event header's `id`; empty if it has none. */
  readonly eventId: string;
  readonly userAgent: string;
  /** Milliseconds since 1970. */
  readonly expiresAt: number;
}

/** A subscription on the wire. */
export class Subscription extends SubscriptionDialog implements Watcher, SubscriptionTerms {
  readonly resource: Resource;
  readonly uri: string;
  readonly feed: Feed;
  readonly eventId: string;
  readonly userAgent: string;
  expiresAt: number;
  /** Whether the table has a row for it. */
  isStored = false;
  /** The socket that its row named. Rows are read before the sockets open. */
  storedSocket = "";
  /** `ending`: only its last NOTIFY is still to leave. `ended`: nothing is. */
  phase: "live" | "ending" | "ended" = "live";
  /** Whether the next NOTIFY answers a SUBSCRIBE, and so is sent even if it has nothing to tell. */
  owesNotify = false;
  readonly #owner: SubscriptionOwner;

  constructor(dialog: DialogState, terms: SubscriptionTerms, owner: SubscriptionOwner) {
    // Equal addresses share one string.
    const { presentity } = terms.resource;
    super({ ...dialog, localUri: dialog.localUri === presentity ? presentity : dialog.localUri });
    this.resource = terms.resource;
    this.uri = terms.uri === dialog.remoteUri ? dialog.remoteUri : terms.uri;
    this.feed = terms.feed;
    this.eventId = terms.eventId;
    this.userAgent = terms.userAgent;
    this.expiresAt = terms.expiresAt;
    this.#owner = owner;
  }

  get id(): string {
    return this.callId;
  }

  get secondsLeft(): number {
    return Math.max(Math.ceil((this.expiresAt - this.#owner.now) / 1000), 0);
  }

  override onTimer(): void {
    this.#owner.expire(this);
  }

  protected compose(): Notification | undefined {
    if (this.phase === "ended") return undefined;
    const { name, contentType, report } = this.resource.eventPackage;
    const { status, reason } = this.feed.authorization;
    const body = this.feed.next(this);
    const isLast = this.phase === "ending";
    if (report && !body && !isLast && !this.owesNotify) return undefined;
    this.owesNotify = false;
    if (isLast) this.phase = "ended";
    const state = isLast
      ? `terminated;reason=${status === "terminated" ? (reason ?? "rejected") : "timeout"}`
      : `${status};expires=${this.secondsLeft}`;
    const headers = `Event: ${name}${this.eventId && `;id=${this.eventId}`}\r\nSubscription-State: ${state}\r\n`;
    return { headers: body ? `${headers}Content-Type: ${contentType}\r\n` : headers, body };
  }

  protected transmit(request: OwnRequest): Promise<void> {
    return this.#owner.transmit(this, request);
  }

  protected onFault(error: unknown): void {
    this.#owner.logFailure(error);
  }
}
