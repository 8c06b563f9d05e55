import type { Eventually } from "../../../runtime/eventually.ts";
import type { Defect } from "../../../runtime/sip/message.ts";
import type { EventPackage, SubscriptionStatus } from "./event-package.ts";

/** What a PUBLISH says (RFC 3903 §4.1). */
export interface PublishRequest {
  readonly presentity: string;
  readonly event: string;
  /** Of the package's content type. Without one, the publication is refreshed. */
  readonly body?: string | undefined;
  readonly charset?: string | undefined;
  /** Names the publication to refresh, modify or remove. */
  readonly ifMatch?: string | undefined;
  /** An entity-tag of the caller's choice: its publication is made or replaced, and keeps the tag. */
  readonly fixedTag?: string | undefined;
  /** Seconds, not limited by `max_expires`. 0 removes, Infinity never ends, and the package has the default. */
  readonly expires?: number | undefined;
  /** A watcher with this contact is not told. */
  readonly sender?: string | undefined;
  readonly priority?: number | undefined;
}

export interface Published {
  readonly entityTag: string;
  readonly expires: number;
}

/** What one watcher may know now. Only an active one has a body. */
export interface WatchedState {
  readonly status: SubscriptionStatus;
  readonly reason: string | undefined;
  readonly contentType: string;
  readonly body: string | undefined;
}

/** A subscription inside this server. It shows in watcher information like any other. */
export interface LocalWatch {
  /** For one notification: each call counts as a version. */
  read(): WatchedState;
  close(): void;
}

/** A subscription on the wire, with the names that the table `active_watchers` has. */
export interface SubscriptionSummary {
  readonly watcher: string;
  readonly status: SubscriptionStatus;
  readonly callId: string;
  /** This server's. */
  readonly toTag: string;
  readonly fromTag: string;
  readonly contact: string;
  readonly localCSeq: number;
  /** Milliseconds since 1970. */
  readonly expiresAt: number;
}

/**
 * What the module `presence` of index.ts offers to others. A URI is reduced to `sip:user@domain`. A malformed one, or
 * an event that has no package, is an `ARGUMENT` error.
 */
export interface PresenceService {
  /** Call it while your module is created. */
  addPackage(eventPackage: EventPackage): void;
  /** By the value of an Event header. */
  findPackage(event: string): EventPackage | undefined;
  readonly packageNames: readonly string[];
  /** Does what a PUBLISH does. A refusal has a `status`. */
  publish(request: PublishRequest): Promise<Published | Defect>;
  /** The bodies of the live publications, in the order of retrieval. */
  published(presentity: string, event: string): Promise<readonly string[]>;
  /** The whole document, before any rules. */
  document(presentity: string, event: string): Promise<string | undefined>;
  subscriptions(presentity: string, event: string): Eventually<readonly SubscriptionSummary[]>;
  /** `onChange` is called whenever `read` has something new to tell, and not for the first state. */
  watch(presentity: string, event: string, watcher: string, onChange: () => void): Promise<LocalWatch>;
  /** Judges the watchers again after the rules have changed, and tells those whom it affects. */
  reauthorize(presentity: string, event: string): Promise<void>;
}
