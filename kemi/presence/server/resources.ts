import { KemistError } from "../../../runtime/errors.ts";
import { isToken } from "../../../runtime/sip/header-names.ts";
import type { EventPackage } from "./event-package.ts";
import { Resource, type ResourceOwner, type Watcher } from "./resource.ts";

const WATCHER_INFO = ".winfo";

/** The name of the package whose watchers a `.winfo` package reports. */
export function reportedName({ name }: EventPackage): string {
  return name.slice(0, -WATCHER_INFO.length);
}

/** The event packages, and the resources of each that are published, watched or in use. */
export class Resources implements ResourceOwner {
  readonly expire: (resource: Resource) => void;
  readonly #packages = new Map<string, { eventPackage: EventPackage; resources: Map<string, Resource> }>();

  constructor(expire: (resource: Resource) => void) {
    this.expire = expire;
  }

  get packages(): EventPackage[] {
    return [...this.#packages.values()].map(({ eventPackage }) => eventPackage);
  }

  addPackage(eventPackage: EventPackage): void {
    const { name, contentType } = eventPackage;
    const typeParts = contentType.split("/");
    if (!name.split(";").every(isToken)) throw new KemistError("ARGUMENT", `"${name}" is no name for an event package`);
    if (typeParts.length !== 2 || !typeParts.every(isToken)) {
      throw new KemistError("ARGUMENT", `"${contentType}" is no content type`);
    }
    if (this.#packages.has(name)) throw new KemistError("ARGUMENT", `the event package ${name} exists already`);
    this.#packages.set(name, { eventPackage, resources: new Map() });
  }

  /** By the value of an Event header. A parameter can be part of the name, as in `dialog;sla`. */
  findPackage(event: string): EventPackage | undefined {
    const [name, ...parameters] = event.split(";", 16).map((part) => part.trim().toLowerCase());
    const variant = parameters.map((it) => this.#packages.get(`${name};${it === "ma" ? "sla" : it}`)).find(Boolean);
    return (variant ?? this.#packages.get(name!))?.eventPackage;
  }

  find(packageName: string, presentity: string): Resource | undefined {
    return this.#packages.get(packageName)?.resources.get(presentity);
  }

  open(eventPackage: EventPackage, presentity: string): Resource {
    const { resources } = this.#packages.get(eventPackage.name)!;
    let resource = resources.get(presentity);
    if (!resource) resources.set(presentity, (resource = new Resource(eventPackage, presentity, this)));
    return resource;
  }

  /** Forgets a resource if nothing is left of it. */
  release(resource: Resource): void {
    if (resource.isIdle) this.#packages.get(resource.eventPackage.name)!.resources.delete(resource.presentity);
  }

  *[Symbol.iterator](): Generator<Resource> {
    for (const { resources } of this.#packages.values()) yield* resources.values();
  }

  reportedBy({ eventPackage, presentity }: Resource): Resource | undefined {
    return this.find(reportedName(eventPackage), presentity);
  }

  reporterOf({ eventPackage, presentity }: Resource): Resource | undefined {
    return this.find(eventPackage.name + WATCHER_INFO, presentity);
  }

  /** Tells those who watch the watchers that one has a new status. */
  report(watcher: Watcher, event: string, status = watcher.feed.authorization.status): void {
    const reporter = this.reporterOf(watcher.resource);
    if (!reporter) return;
    const { id, uri, feed } = watcher;
    const hasLeft = event === "timeout";
    if (hasLeft && feed.authorization.status === "pending") (reporter.undecided ??= new Set()).add(uri);
    for (const recipient of reporter.watchers) {
      // The presentity learns of a departure from a full list, which shows whether the watcher is still waiting.
      if (hasLeft && recipient.uri === reporter.presentity) recipient.feed.changes = undefined;
      recipient.feed.changes?.set(id, { id, uri, status, event });
      recipient.notify();
    }
  }
}
