import { detach } from "../../../../runtime/sip/text.ts";
import { randomToken } from "../../../../runtime/tokens.ts";
import type { LocalWatch, PresenceService } from "../../server/service.ts";
import type { PresenceUserAgent } from "../pua/pua.ts";
import type { OutgoingSubscription, ResourceState, SubscriptionRequest } from "../pua/subscription.ts";

/** One resource of one list subscription, and the source of its state: this server, another, or none. */
export class Member {
  readonly uri: string;
  readonly instanceId = randomToken(8);
  name: string | undefined;
  /** Whether the watcher's last news of it had an instance. */
  isShown = false;
  #local: LocalWatch | undefined;
  #remote: OutgoingSubscription | undefined;
  #state: ResourceState | undefined;

  constructor(uri: string) {
    this.uri = detach(uri);
  }

  /** Whether news of it can still come. */
  get isFollowed(): boolean {
    return this.#local ? this.#state?.state !== "terminated" : this.#remote?.isOver === false;
  }

  /** The member's rules judge the list's watcher, just as if that one had subscribed directly. */
  async followLocally(presence: PresenceService, event: string, watcher: string, onChange: () => void): Promise<void> {
    const watch = await presence.watch(this.uri, event, watcher, onChange);
    this.release();
    this.#local = watch;
  }

  followRemotely(pua: PresenceUserAgent, request: SubscriptionRequest, onChange: () => void): void {
    this.#remote = pua.subscribe(request, (state) => {
      const before = this.#state;
      this.#state = state;
      // Each refresh brings a NOTIFY, mostly without news.
      const isSame = before?.state === state.state && before.reason === state.reason;
      if (!isSame || before.content?.body !== state.content?.body) onChange();
    });
  }

  read(): ResourceState | undefined {
    if (!this.#local) return this.#state;
    const { status, reason, contentType, body } = this.#local.read();
    return (this.#state = { state: status, reason, content: body ? { type: contentType, body } : undefined });
  }

  release(): void {
    this.#local?.close();
    this.#remote?.cancel();
    this.#local = this.#remote = this.#state = undefined;
  }
}
