import type { Eventually } from "../../../runtime/eventually.ts";
import type { Defect } from "../../../runtime/sip/message.ts";

export type SubscriptionStatus = "active" | "pending" | "terminated";

/** What some watchers are shown of a document. It is applied once per change for all who have the same key. */
export interface View {
  readonly key: string;
  apply(document: string | undefined, presentity: string): string | undefined;
  /** Whether it shows the same whatever is published. Its watchers are not told when something changes. */
  readonly isConstant?: boolean;
}

export interface Authorization {
  readonly status: SubscriptionStatus;
  /** As in Subscription-State, such as `rejected`. */
  readonly reason?: string;
  /** Without one, an active watcher sees all. */
  readonly view?: View;
  /** For a watcher of whom no rule speaks: the reason with which its subscription ends if it was active. */
  readonly withdrawalReason?: string;
  /** Whether the presentity has no rules at all. A decision in the table `watchers` then counts instead. */
  readonly isUndecided?: boolean;
}

/** One subscription, as watcher information tells of it (RFC 3858 §3). */
export interface WatcherEntry {
  readonly id: string;
  readonly uri: string;
  readonly status: SubscriptionStatus | "waiting";
  /** What brought it to this status. */
  readonly event: string;
}

export interface WatcherReport {
  readonly presentity: string;
  /** Who is told. */
  readonly recipient: string;
  readonly entries: readonly WatcherEntry[];
  readonly isFull: boolean;
  readonly version: number;
}

/** A presentity's rules, ready to judge watchers. `published` holds the bodies of its publications. */
export type Policy = (watcher: string, published: readonly string[]) => Authorization;

/** What an event package adds to the event framework (RFC 6665 §7). URIs have the form `sip:user@domain`. */
export interface EventPackage {
  /** As in the Event header: `presence`, `dialog;sla`. A name that ends in `.winfo` reports another's watchers. */
  readonly name: string;
  readonly contentType: string;
  /** Seconds, for a request without Expires. */
  readonly defaultExpires: number;
  /** Whether a publication keeps its first entity-tag. */
  readonly keepsEntityTag?: boolean;
  /**
   * Checks a published body, whose type is `contentType` with the given charset. Gives the text to keep, or the
   * refusal.
   */
  validate?(body: string, charset: string | undefined): string | Defect;
  /**
   * Makes one document of the live publications, which may be none. They come in the order of retrieval: the newest
   * or most important is last. `ended` is the body of one that has just expired or been removed. Without this, the
   * last body is the document.
   */
  aggregate?(presentity: string, bodies: readonly string[], ended: string | undefined): string | undefined;
  /** Without this, every watcher is active and sees all. */
  policyOf?(presentity: string): Eventually<Policy>;
  /** A cheap last change for one NOTIFY. `version` counts the subscription's notifications from 0. */
  personalize?(document: string, version: number): string;
  /** The stored document with this URI that stands for a publication without end (RFC 4827), if it exists. */
  hardState?(presentity: string, documentUri: string): Promise<string | undefined>;
  /** For a `.winfo` package, in place of publications. Undefined if the recipient may know nothing of a change. */
  report?(report: WatcherReport): string | undefined;
}
