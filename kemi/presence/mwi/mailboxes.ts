import { KemistError } from "../../../runtime/errors.ts";
import { parseUri } from "../../../runtime/sip/uri.ts";
import type { PresenceService } from "../server/service.ts";
import { MAX_COUNT, MESSAGE_SUMMARY, readSummary, writeSummary, type MessageSummary } from "./message-summary.ts";

/** All counts for a mailbox go into one publication, which lasts until the next replaces it. */
const ENTITY_TAG = "mwi";
/** RFC 3261 §25.1, and the # that voicemail codes often have. */
const USER = /^[\w.!~*'()&=+$,;?/%#-]+$/;

/** With the names of the columns of `active_watchers`. */
export interface MailboxSubscription {
  readonly watcher: string;
  readonly contact: string;
  readonly to_tag: string;
  readonly from_tag: string;
  readonly callid: string;
  readonly local_cseq: number;
  /** Seconds since 1970. */
  readonly expires: number;
}

export interface MailboxReport {
  readonly mailbox: string;
  readonly messages: MessageSummary | null;
  readonly subscriptions: readonly MailboxSubscription[];
}

export interface MailboxStatus {
  readonly enabled: true;
  readonly vmexten: string;
  /** Counts that were given since the start. */
  readonly updates: number;
}

export function isUserPart(text: string): boolean {
  return USER.test(text);
}

function addressOf(user: string, domain: string): string {
  const address = `sip:${user}@${domain}`;
  if (isUserPart(user) && parseUri(address)?.host === domain) return address;
  throw new KemistError("ARGUMENT", `"${user}" and "${domain}" are not the user and the domain of a SIP address`);
}

function countOf(value: string | number): number {
  if (/^\d+$/.test(String(value)) && Number(value) <= MAX_COUNT) return Number(value);
  throw new KemistError("ARGUMENT", `a count of messages is a whole number from 0 to ${MAX_COUNT}, not "${value}"`);
}

/** Voicemail lamps, set by their counts instead of a PUBLISH. */
export class Mailboxes {
  /** What phones dial for their messages; each mailbox's own name if empty. */
  extension = "";
  readonly #presence: PresenceService;
  #updates = 0;

  constructor(presence: PresenceService) {
    this.#presence = presence;
  }

  get status(): MailboxStatus {
    return { enabled: true, vmexten: this.extension, updates: this.#updates };
  }

  /** Resolves to the number of subscriptions that are told. */
  async notify(user: string, domain: string, fresh: string | number, old: string | number): Promise<number> {
    const presentity = addressOf(user, domain);
    const account = addressOf(this.extension || user, domain).replaceAll("#", "%23");
    const body = writeSummary(account, countOf(fresh), countOf(old));
    const event = MESSAGE_SUMMARY;
    const result = await this.#presence.publish({ presentity, event, body, fixedTag: ENTITY_TAG, expires: Infinity });
    if ("status" in result) throw new KemistError("DATABASE", `the counts were not stored: ${result.reason}`);
    this.#updates++;
    return (await this.#presence.subscriptions(presentity, event)).filter(({ status }) => status === "active").length;
  }

  async show(user: string, domain: string): Promise<MailboxReport> {
    const mailbox = addressOf(user, domain);
    const body = await this.#presence.document(mailbox, MESSAGE_SUMMARY);
    const subscriptions = (await this.#presence.subscriptions(mailbox, MESSAGE_SUMMARY)).map((it) => ({
      watcher: it.watcher,
      contact: it.contact,
      to_tag: it.toTag,
      from_tag: it.fromTag,
      callid: it.callId,
      local_cseq: it.localCSeq,
      expires: Math.floor(it.expiresAt / 1000),
    }));
    return { mailbox, messages: body === undefined ? null : readSummary(body), subscriptions };
  }
}
