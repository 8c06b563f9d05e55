import { parameterValue } from "../../../../runtime/sip/parameters.ts";
import type { Defect, SipMessage } from "../../../../runtime/sip/message.ts";
import { detach, singleLine } from "../../../../runtime/sip/text.ts";
import { Timer } from "../../../../runtime/timers.ts";
import { randomToken } from "../../../../runtime/tokens.ts";
import type { OwnResult } from "../../../../runtime/transaction/own-request.ts";
import { readSeconds, refreshDelay, type Client } from "./client.ts";

export interface SubscriptionRequest {
  readonly resource: string;
  readonly watcher: string;
  readonly event: string;
  /** Where the NOTIFYs are to come. */
  readonly contact: string;
  readonly outboundProxy: string | undefined;
  /** Seconds to ask for at a time. */
  readonly expires: number;
}

/** What a notifier last said. Only an active subscription has content. */
export interface ResourceState {
  readonly state: "active" | "pending" | "terminated";
  readonly reason?: string | undefined;
  readonly content?: { readonly type: string; readonly body: string } | undefined;
}

interface Dialog {
  readonly remoteTag: string;
  readonly routes: readonly string[];
  target: string;
  remoteCSeq: number;
}

export const NO_SUBSCRIPTION: Defect = { status: 481, reason: "Call/Transaction Does Not Exist" };
/** RFC 6665 §4.1.3: after these a subscriber does not try again. */
const FINAL_REASONS = new Set(["rejected", "noresource", "invariant"]);
/** A notifier that ends each subscription at once cannot make this side spin. */
const MILLISECONDS_BETWEEN_DIALOGS = 60_000;
/** Timer N of RFC 6665: how long a last NOTIFY is waited for. */
const LAST_NOTIFY_MILLISECONDS = 32_000;

function reasonOf(status: number): string {
  if ([401, 403, 407, 603].includes(status)) return "rejected";
  if ([404, 405, 410, 416, 484, 489, 501, 604].includes(status)) return "noresource";
  return status === 481 ? "deactivated" : status === 408 ? "timeout" : "probation";
}

/** This server as a subscriber (RFC 6665 §4.1). It refreshes, and begins a new dialog if it loses one, until `cancel`. */
export class OutgoingSubscription extends Timer {
  readonly #client: Client;
  readonly #byCallId: Map<string, OutgoingSubscription>;
  readonly #request: SubscriptionRequest;
  readonly #localTag = randomToken();
  #report: ((state: ResourceState) => void) | undefined;
  /** Empty between two dialogs. */
  #callId = "";
  #dialog: Dialog | undefined;
  #cseq = 0;
  #expires: number;
  #begunAt = 0;
  #refreshAt = Infinity;
  #isWaiting = false;

  constructor(
    client: Client,
    byCallId: Map<string, OutgoingSubscription>,
    request: SubscriptionRequest,
    report: (state: ResourceState) => void,
  ) {
    super();
    this.#client = client;
    this.#byCallId = byCallId;
    this.#request = request;
    this.#report = report;
    this.#expires = client.lifetime(request.expires);
    this.#begin();
  }

  /** Whether it has ended and will not try again by itself. */
  get isOver(): boolean {
    return !this.#callId && this.tick === 0;
  }

  cancel(): void {
    if (!this.#report) return;
    this.#report = undefined;
    this.#client.timers.clear(this);
    if (this.#callId && !this.#isWaiting) void this.#subscribe(0);
  }

  override onTimer(): void {
    if (!this.#report) this.#forgetDialog();
    else if (!this.#callId) this.#begin();
    else if (!this.#isWaiting) void this.#subscribe(this.#expires);
  }

  /** Whether a request with its Call-ID is in its dialog. Of a forked SUBSCRIBE, the first to answer counts. */
  owns({ from, to }: SipMessage): boolean {
    return to!.tag === this.#localTag && (!this.#dialog || from!.tag === this.#dialog.remoteTag);
  }

  updateTarget(message: SipMessage): boolean {
    const contact = message.contacts?.[0];
    if (!this.#dialog || !contact?.parsedUri) return false;
    this.#dialog.target = detach(contact.uri);
    return true;
  }

  /** Takes a NOTIFY that it owns, or tells why not. */
  receive(notify: SipMessage): Defect | undefined {
    const packageOf = (event: string): string => event.split(";", 1)[0]!.trim().toLowerCase();
    if (packageOf(notify.value("event") ?? "") !== packageOf(this.#request.event)) return NO_SUBSCRIPTION;
    const header = notify.value("subscription-state") ?? "";
    const state = packageOf(header);
    if (!state) return { status: 400, reason: "Missing Subscription-State" };
    const type = notify.value("content-type");
    if (notify.body && !type) return { status: 400, reason: "Missing Content-Type" };
    const dialog = this.#establish(notify);
    if (notify.cseq!.number < dialog.remoteCSeq) return { status: 500, reason: "CSeq Out Of Order" };
    dialog.remoteCSeq = notify.cseq!.number;
    if (state === "terminated") {
      const reason = detach(parameterValue(header, "reason")?.toLowerCase() || "deactivated");
      this.#lose(reason, readSeconds(parameterValue(header, "retry-after")));
      return undefined;
    }
    const remaining = readSeconds(parameterValue(header, "expires"));
    if (remaining !== undefined) this.#refreshWithin(remaining);
    const content = notify.body ? { type: detach(singleLine(type!)), body: detach(notify.body) } : undefined;
    this.#report?.(state === "active" ? { state, content } : { state: "pending" });
    return undefined;
  }

  #begin(): void {
    this.#callId = randomToken() + randomToken();
    this.#begunAt = this.#client.timers.clock.elapsed();
    this.#byCallId.set(this.#callId, this);
    void this.#subscribe(this.#expires);
  }

  async #subscribe(expires: number): Promise<void> {
    const { resource, watcher, event, contact, outboundProxy } = this.#request;
    const [callId, dialog] = [this.#callId, this.#dialog];
    this.#isWaiting = true;
    this.#refreshAt = Infinity;
    const result = await this.#client.send({
      method: "SUBSCRIBE",
      uri: dialog?.target ?? resource,
      destination: dialog?.routes[0] ?? outboundProxy,
      headers:
        (dialog?.routes.map((uri) => `Route: <${uri}>\r\n`).join("") ?? "") +
        `From: <${watcher}>;tag=${this.#localTag}\r\nTo: <${resource}>${dialog ? `;tag=${dialog.remoteTag}` : ""}\r\n` +
        `Call-ID: ${callId}\r\nCSeq: ${++this.#cseq} SUBSCRIBE\r\nContact: <${contact}>\r\n` +
        `Event: ${event}\r\nExpires: ${expires}\r\n`,
    });
    if (callId === this.#callId && !this.#client.isStopped) this.#answered(expires, result);
  }

  #answered(asked: number, { status, response }: OwnResult): void {
    this.#isWaiting = false;
    if (status >= 300 || !response) {
      const minimum = status === 423 ? (readSeconds(response?.value("min-expires")) ?? 0) : 0;
      // Only one 423 is followed.
      const mayRaise = this.#report && asked === this.#client.lifetime(this.#request.expires);
      if (mayRaise && minimum > asked) return void this.#subscribe((this.#expires = minimum));
      return this.#lose(reasonOf(status), readSeconds(response?.value("retry-after")));
    }
    this.#establish(response);
    if (asked === 0) this.#client.timers.set(this, LAST_NOTIFY_MILLISECONDS);
    else if (!this.#report) void this.#subscribe(0);
    else this.#refreshWithin(Math.min(readSeconds(response.value("expires")) ?? asked, asked));
  }

  /** A NOTIFY may overtake the 200, and then it is what sets up the dialog. */
  #establish(message: SipMessage): Dialog {
    const remoteTag = (message.isRequest ? message.from : message.to)?.tag ?? "";
    if (!this.#dialog) {
      const recorded = message.addresses("record-route") ?? [];
      const routes = recorded.filter(({ parsedUri }) => parsedUri).map(({ uri }) => detach(uri));
      if (!message.isRequest) routes.reverse();
      this.#dialog = { remoteTag: detach(remoteTag), routes, target: this.#request.resource, remoteCSeq: 0 };
    }
    if (remoteTag === this.#dialog.remoteTag) this.updateTarget(message);
    return this.#dialog;
  }

  #refreshWithin(seconds: number): void {
    if (!this.#report) return;
    const { timers } = this.#client;
    const now = timers.clock.elapsed();
    this.#refreshAt = Math.min(this.#refreshAt, now + refreshDelay(seconds));
    timers.set(this, this.#refreshAt - now);
  }

  #lose(reason: string, retryAfter = 0): void {
    this.#forgetDialog();
    if (!this.#report) return;
    const { timers } = this.#client;
    const pause = this.#begunAt + MILLISECONDS_BETWEEN_DIALOGS - timers.clock.elapsed();
    if (!FINAL_REASONS.has(reason)) timers.set(this, Math.max(pause, retryAfter * 1000));
    this.#report({ state: "terminated", reason });
  }

  #forgetDialog(): void {
    this.#client.timers.clear(this);
    this.#byCallId.delete(this.#callId);
    this.#callId = "";
    this.#dialog = undefined;
    this.#isWaiting = false;
  }
}
