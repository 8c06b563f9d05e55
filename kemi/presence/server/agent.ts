import { describeError, KemistError } from "../../../runtime/errors.ts";
import type { Eventually } from "../../../runtime/eventually.ts";
import type { Log } from "../../../runtime/log.ts";
import type { Defect } from "../../../runtime/sip/message.ts";
import { randomToken } from "../../../runtime/tokens.ts";
import type { TransactionManager } from "../../core/tm/manager.ts";
import { Turns } from "../../../runtime/turns.ts";
import type { Server } from "../../module/host.ts";
import type { Routing } from "../../module/routing.ts";
import { xavps } from "../../variables/xavps.ts";
import { addressOf } from "./address.ts";
import { Authorizer } from "./authorizer.ts";
import type { EventPackage } from "./event-package.ts";
import { PublicationMode, SubscriptionMode, type PresenceParameters } from "./parameters.ts";
import { Publications } from "./publications.ts";
import { Feed, type Resource, type Watcher } from "./resource.ts";
import { Resources } from "./resources.ts";
import type { LocalWatch, PresenceService, Published, PublishRequest, SubscriptionSummary } from "./service.ts";
import { Subscription } from "./subscription.ts";
import { Notifier } from "./notifier.ts";

/** The presence agent: all event state of one server. */
export class Agent implements PresenceService {
  readonly parameters: PresenceParameters;
  readonly server: Server;
  readonly tm: TransactionManager;
  readonly log: Log;
  readonly resources = new Resources((resource) => void this.#bringUpToDate(resource).catch(this.logFailure));
  readonly publications: Publications;
  readonly notifier: Notifier;
  readonly authorizer: Authorizer;
  readonly logFailure = (error: unknown): void => this.log.error(describeError(error));
  readonly #turns: Turns;
  readonly #restored = new Map<EventPackage, Promise<void>>();

  constructor(parameters: PresenceParameters, server: Server, tm: TransactionManager, log: Log) {
    this.parameters = parameters;
    this.server = server;
    this.tm = tm;
    this.log = log;
    this.publications = new Publications(this);
    this.notifier = new Notifier(this);
    this.authorizer = new Authorizer(this);
    this.#turns = new Turns(server.clock, server.core.wait_limit);
  }

  get now(): number {
    return this.server.clock.now();
  }

  get packageNames(): string[] {
    return this.resources.packages.map(({ name }) => name);
  }

  async open(): Promise<void> {
    for (const part of [this.publications, this.notifier, this.authorizer]) {
      await part.open(() => this.server.databases.open(this.parameters.db_url));
    }
  }

  /** Reads a package's stored state, once. A script can add its package at any time. */
  restore(eventPackage: EventPackage): Promise<void> {
    let restored = this.#restored.get(eventPackage);
    if (!restored) {
      restored = this.publications.restore(eventPackage).then(() => this.notifier.restore(eventPackage));
      this.#restored.set(eventPackage, restored);
      restored.catch(() => this.#restored.delete(eventPackage));
    }
    return restored;
  }

  /** Runs an action on a resource that is up to date, after all earlier actions on it have ended. */
  async use<T>(
    eventPackage: EventPackage,
    presentity: string,
    action: (resource: Resource) => Eventually<T>,
  ): Promise<T> {
    await this.restore(eventPackage);
    return this.#turns.take(`${eventPackage.name} ${presentity}`, async () => {
      const resource = this.resources.open(eventPackage, presentity);
      resource.uses++;
      try {
        if (this.parameters.publ_cache === PublicationMode.databaseOnly) await this.publications.reload(resource);
        if (this.notifier.mode === SubscriptionMode.databaseOnly) await this.notifier.reload(resource);
        if (!resource.isJudged) await this.authorizer.review(resource);
        await this.publications.expire(resource);
        return await action(resource);
      } finally {
        resource.uses--;
        this.resources.release(resource);
      }
    });
  }

  /** `use`, for names that a script or another module gave. */
  async useNamed<T>(presentity: string, event: string, action: (resource: Resource) => Eventually<T>): Promise<T> {
    const eventPackage = this.findPackage(event);
    if (!eventPackage) throw new KemistError("ARGUMENT", `no loaded module has the event package "${event}"`);
    return this.use(eventPackage, this.address(presentity), action);
  }

  /** Takes a watcher off its resource. `event` is the cause, as watcher information names it. */
  detach(watcher: Watcher, event: string): void {
    if (!watcher.resource.remove(watcher)) return;
    if (watcher instanceof Subscription) this.notifier.retire(watcher);
    this.resources.report(watcher, event, "terminated");
    this.resources.release(watcher.resource);
  }

  findAddress(uri: string): string | undefined {
    return addressOf(uri, this.parameters.sip_uri_match);
  }

  address(uri: string): string {
    const address = this.findAddress(uri);
    if (!address) throw new KemistError("ARGUMENT", `"${uri}" is no SIP URI`);
    return address;
  }

  /** A number in the `$xavp` that `xavp_cfg` names. */
  setting(routing: Routing, name: string): number | undefined {
    const value = xavps.peek(routing)?.list(this.parameters.xavp_cfg)?.find(name)?.value;
    return typeof value === "number" ? value : undefined;
  }

  /** Ends what has expired, and brings the tables up to date. */
  async clean(): Promise<void> {
    const { now } = this;
    for (const resource of this.resources) {
      if (resource.publications.some(({ expiresAt }) => expiresAt <= now)) await this.#bringUpToDate(resource);
    }
    for (const part of [this.publications, this.notifier, this.authorizer]) await part.deleteExpiredRows();
  }

  addPackage(eventPackage: EventPackage): void {
    this.resources.addPackage(eventPackage);
  }

  findPackage(event: string): EventPackage | undefined {
    return this.resources.findPackage(event);
  }

  publish(request: PublishRequest): Promise<Published | Defect> {
    return this.useNamed(request.presentity, request.event, (it) => this.publications.publish(it, request));
  }

  published(presentity: string, event: string): Promise<readonly string[]> {
    return this.useNamed(presentity, event, ({ snapshot }) => snapshot.bodies);
  }

  document(presentity: string, event: string): Promise<string | undefined> {
    return this.useNamed(presentity, event, ({ snapshot }) => snapshot.document());
  }

  subscriptions(presentity: string, event: string): Promise<SubscriptionSummary[]> {
    return this.useNamed(presentity, event, ({ watchers }) =>
      watchers
        .filter((watcher) => watcher instanceof Subscription)
        .map(({ uri, feed, callId, localTag, remoteTag, remoteTarget, localCSeq, expiresAt }) => {
          const dialog = { callId, toTag: localTag, fromTag: remoteTag, contact: remoteTarget, localCSeq };
          return { watcher: uri, status: feed.authorization.status, ...dialog, expiresAt };
        }),
    );
  }

  watch(presentity: string, event: string, watcherUri: string, onChange: () => void): Promise<LocalWatch> {
    return this.useNamed(presentity, event, async (resource) => {
      const uri = this.address(watcherUri);
      const feed = new Feed(await this.authorizer.admit(resource, uri));
      const watcher = { resource, uri, feed, id: randomToken(), notify: onChange };
      if (feed.authorization.status !== "terminated") resource.add(watcher);
      this.resources.report(watcher, "subscribe");
      return {
        read() {
          const { status, reason } = feed.authorization;
          // The reason of an active watcher would give a polite block away.
          const state = { status, reason: status === "terminated" ? reason : undefined };
          return { ...state, contentType: resource.eventPackage.contentType, body: feed.next(watcher) };
        },
        close: () => this.detach(watcher, "timeout"),
      };
    });
  }

  reauthorize(presentity: string, event: string): Promise<void> {
    return this.useNamed(presentity, event, (resource) => this.authorizer.review(resource, { hasNewRules: true }));
  }

  #bringUpToDate({ eventPackage, presentity }: Resource): Promise<void> {
    return this.use(eventPackage, presentity, () => undefined);
  }
}
