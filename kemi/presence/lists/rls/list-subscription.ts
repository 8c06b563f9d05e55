import type { Cancel, Clock } from "../../../../runtime/clock.ts";
import { describeError } from "../../../../runtime/errors.ts";
import type { Log } from "../../../../runtime/log.ts";
import type { OwnRequest } from "../../../../runtime/transaction/own-request.ts";
import { SubscriptionDialog, type DialogState, type Notification } from "../../server/dialog.ts";
import type { ResourceState } from "../pua/subscription.ts";
import { formatAccount, type Account } from "./account.ts";
import type { Entry } from "./list-reader.ts";
import { Member } from "./member.ts";
import type { RlsParameters } from "./parameters.ts";
import { hasInstance, ListBody } from "./rlmi.ts";

export interface ListTerms {
  readonly list: Account;
  readonly watcher: Account;
  readonly event: string;
  readonly eventId: string | undefined;
  /** Milliseconds since 1970. */
  readonly expiresAt: number;
  /** Of the next RLMI document. */
  readonly version: number;
}

/** What a subscription needs of the server that holds it. */
export interface ListOwner {
  readonly parameters: RlsParameters;
  readonly clock: Clock;
  readonly log: Log;
  /** Gives a member a source of state, if it may have one. */
  follow(subscription: ListSubscription, member: Member, onChange: () => void): Promise<void>;
  deliver(subscription: ListSubscription, request: OwnRequest): Promise<void>;
  forget(subscription: ListSubscription): void;
}

/** One watcher's subscription to one list: its members, and what the watcher has yet to hear of them. */
export class ListSubscription extends SubscriptionDialog {
  readonly list: Account;
  readonly watcher: Account;
  readonly event: string;
  readonly eventId: string | undefined;
  expiresAt: number;
  version: number;
  readonly #owner: ListOwner;
  #members = new Map<string, Member>();
  readonly #changed = new Set<Member>();
  /** What was read for a notification, and did not fit into its first NOTIFY. */
  #unsent = new Map<Member, ResourceState | undefined>();
  #needsFullState = true;
  #cancelBatch: Cancel | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #isChangingMembers = false;
  #phase: "live" | "ending" | "ended" = "live";
  #endReason = "";

  constructor(dialog: DialogState, terms: ListTerms, owner: ListOwner) {
    super(dialog);
    this.list = terms.list;
    this.watcher = terms.watcher;
    this.event = terms.event;
    this.eventId = terms.eventId;
    this.expiresAt = terms.expiresAt;
    this.version = terms.version;
    this.#owner = owner;
  }

  get isLive(): boolean {
    return this.#phase === "live";
  }

  get secondsLeft(): number {
    return Math.max(Math.ceil((this.expiresAt - this.#owner.clock.now()) / 1000), 0);
  }

  /** Runs an action after those that came before it, so that an older list never replaces a newer one. */
  inTurn<T>(action: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(action);
    this.#turn = result.catch(() => undefined);
    return result;
  }

  /** Takes over the list's entries, and tells whether they differ from those it had. Call it in turn. */
  async setEntries(entries: readonly Entry[]): Promise<boolean> {
    if (!this.isLive) return false;
    const before = this.#members;
    const isSame =
      entries.length === before.size &&
      entries.every(({ uri, name }) => before.has(uri) && before.get(uri)!.name === name);
    const members = entries.map(({ uri, name }) => Object.assign(before.get(uri) ?? new Member(uri), { name }));
    this.#members = new Map(members.map((member) => [member.uri, member]));
    const followed = members.slice(0, this.#owner.parameters.max_backend_subs || Infinity);
    const kept = new Set(followed);
    for (const member of before.values()) if (!kept.has(member)) member.release();
    this.#needsFullState ||= !isSame;
    this.#isChangingMembers = true;
    await Promise.all(followed.filter(({ isFollowed }) => !isFollowed).map((member) => this.#follow(member)));
    this.#isChangingMembers = false;
    if (!this.isLive) for (const member of members) member.release();
    else if (this.#changed.size > 0) this.#beginBatch();
    return !isSame;
  }

  notifyFullState(): void {
    if (!this.isLive) return;
    this.#needsFullState = true;
    this.notify();
  }

  /** For a NOTIFY that did not arrive: the next one makes up for it. */
  markAsLost(): void {
    this.#needsFullState ||= this.isLive;
  }

  /** Ends it with a last notification. */
  terminate(reason: "timeout" | "noresource"): void {
    if (!this.isLive) return;
    this.#unsent = reason === "timeout" ? this.#read(this.#members.values()) : new Map();
    this.#needsFullState = true;
    this.#endReason = reason;
    this.#close("ending");
    this.#owner.forget(this);
    this.notify();
  }

  /** Ends it without a word, and leaves its row alone. */
  abandon(): void {
    this.#close("ended");
  }

  override onTimer(): void {
    this.terminate("timeout");
  }

  protected override compose(): Notification | undefined {
    if (this.#phase === "ended") return undefined;
    if (this.isLive && !this.#gather()) return undefined;
    const body = this.#endReason === "noresource" ? undefined : this.#fillBody();
    if (this.#unsent.size > 0) this.notify();
    else if (this.#phase === "ending") this.#phase = "ended";
    const state =
      this.#phase === "ended" ? `terminated;reason=${this.#endReason}` : `active;expires=${this.secondsLeft}`;
    const headers =
      `Event: ${this.event}${this.eventId === undefined ? "" : `;id=${this.eventId}`}\r\n` +
      `Subscription-State: ${state}\r\nRequire: eventlist\r\n${body ? `Content-Type: ${body.contentType}\r\n` : ""}`;
    return { headers, body: body?.text };
  }

  protected override transmit(request: OwnRequest): Promise<void> {
    return this.#owner.deliver(this, request);
  }

  protected override onFault(error: unknown): void {
    this.#owner.log.error(`${formatAccount(this.list)}: ${describeError(error)}`);
  }

  async #follow(member: Member): Promise<void> {
    try {
      await this.#owner.follow(this, member, () => {
        if (!this.isLive) return;
        this.#changed.add(member);
        this.#beginBatch();
      });
    } catch (error) {
      this.onFault(error);
    }
  }

  #beginBatch(): void {
    this.#cancelBatch ??= this.#owner.clock.after(this.#owner.parameters.waitn_time * 1000, () => {
      this.#cancelBatch = undefined;
      if (!this.#isChangingMembers) this.notify();
    });
  }

  /** Reads what the next NOTIFYs are to say, and tells whether there is anything. */
  #gather(): boolean {
    if (!this.#needsFullState) {
      for (const [member, state] of this.#read(this.#changed)) {
        this.#unsent.set(member, state);
        // Only the full state can take an instance back (RFC 4662 §5.6).
        this.#needsFullState ||= member.isShown && !hasInstance(state);
      }
    }
    if (this.#needsFullState) this.#unsent = this.#read(this.#members.values());
    this.#endBatch();
    return this.#needsFullState || this.#unsent.size > 0;
  }

  #read(members: Iterable<Member>): Map<Member, ResourceState | undefined> {
    return new Map(Array.from(members, (member) => [member, member.read()]));
  }

  #fillBody(): ListBody {
    const limit = this.#owner.parameters.max_notify_body_length || Infinity;
    const [uri, isFullState] = [formatAccount(this.list), this.#needsFullState];
    const body = new ListBody({ uri, domain: this.list.domain, version: this.version++, isFullState }, limit);
    this.#needsFullState = false;
    for (const [member, state] of this.#unsent) {
      const resource = { uri: member.uri, name: member.name, instanceId: member.instanceId, state };
      const fits = body.add(resource);
      if (!fits && !body.isEmpty) break;
      if (!fits) {
        this.#owner.log.warning(`${uri}: the state of ${member.uri} alone is over max_notify_body_length`);
        body.add({ ...resource, state: undefined });
      }
      member.isShown = fits && hasInstance(state);
      this.#unsent.delete(member);
    }
    return body;
  }

  #endBatch(): void {
    this.#changed.clear();
    this.#cancelBatch?.();
    this.#cancelBatch = undefined;
  }

  #close(phase: "ending" | "ended"): void {
    this.#phase = phase;
    this.#endBatch();
    for (const member of this.#members.values()) member.release();
  }
}
