import type { Defect } from "../../../runtime/sip/message.ts";
import { detach } from "../../../runtime/sip/text.ts";
import type { Database } from "../../../runtime/store/database.ts";
import { randomToken } from "../../../runtime/tokens.ts";
import { fromWire, toWire } from "../../../runtime/transport/wire.ts";
import { joinAddress, splitAddress } from "./address.ts";
import type { Agent } from "./agent.ts";
import type { EventPackage } from "./event-package.ts";
import { PublicationMode, type OrderTerm } from "./parameters.ts";
import type { Publication, Resource } from "./resource.ts";
import { PRESENTITY } from "./schema.ts";
import type { Published, PublishRequest } from "./service.ts";
import { StoredTable } from "./stored-table.ts";

interface Row {
  readonly username: string;
  readonly domain: string;
  readonly event: string;
  readonly etag: string;
  readonly expires: number;
  readonly received_time: number;
  readonly body: string | Uint8Array;
  readonly sender: string;
  readonly priority: number;
  readonly ruid?: string;
}

const NEVER = -1;
const MAX_PER_RESOURCE = 1000;
/** With `xavp_cfg`, the default priority counts seconds from here, so that a newer publication ranks higher. */
const PRIORITY_EPOCH = Date.UTC(2015, 0);
const FIELDS = {
  priority: "priority",
  received_time: "receivedAt",
  expires: "expiresAt",
  etag: "entityTag",
  sender: "sender",
} as const;
const BY_AGE: readonly OrderTerm[] = [{ column: "received_time", isDescending: false }];

const NO_BODY = { status: 400, reason: "Invalid request" };
const NOT_PUBLISHABLE = { status: 489, reason: "Bad Event" };
export const STALE_TAG = { status: 412, reason: "Conditional request failed" };
const TOO_MANY = { status: 403, reason: "Too Many Publications" };

function keyOf({ presentity, eventPackage }: Resource): Pick<Row, "username" | "domain" | "event"> {
  const [username, domain] = splitAddress(presentity);
  return { username, domain, event: eventPackage.name };
}

export function rowOf(resource: Resource, publication: Publication): Row {
  const { entityTag, body, expiresAt, receivedAt, sender, priority } = publication;
  const expires = expiresAt === Infinity ? NEVER : Math.round(expiresAt / 1000);
  const received_time = Math.floor(receivedAt / 1000);
  return { ...keyOf(resource), etag: entityTag, expires, received_time, body, sender, priority };
}

/** The event state compositor (RFC 3903 §6). Its methods run in the resource's turn. */
export class Publications {
  readonly #agent: Agent;
  #table: StoredTable<Row> | undefined;

  constructor(agent: Agent) {
    this.#agent = agent;
  }

  async open(database: () => Promise<Database>): Promise<void> {
    const { publ_cache, presentity_table } = this.#agent.parameters;
    if (publ_cache === PublicationMode.memory) return;
    this.#table = await StoredTable.open(await database(), PRESENTITY, presentity_table);
  }

  async restore(eventPackage: EventPackage): Promise<void> {
    const { resources, parameters } = this.#agent;
    await this.#table?.scan(this.#table.where({ event: eventPackage.name }), parameters.fetch_rows, (row) => {
      const presentity = this.#agent.findAddress(joinAddress(row.username, row.domain));
      const publications = this.#read(eventPackage, row);
      if (!presentity || publications.length === 0) return;
      const resource = resources.open(eventPackage, presentity);
      this.#set(resource, resource.publications.filter(({ entityTag }) => entityTag !== row.etag).concat(publications));
    });
  }

  /** Takes over what others have written to the table. */
  async reload(resource: Resource): Promise<void> {
    if (!this.#table) return;
    const rows = await this.#table.read(this.#table.where(keyOf(resource)));
    // The table has whole seconds, which would lose the order of publications within one.
    const known = new Map(resource.publications.map((it) => [it.entityTag, it.receivedAt]));
    const publications = rows.flatMap((row) => this.#read(resource.eventPackage, row));
    this.#set(
      resource,
      publications.map((it) => ({ ...it, receivedAt: Math.max(it.receivedAt, known.get(it.entityTag) ?? 0) })),
    );
  }

  /** `onAccepted` is called once the change is stored, and before the watchers are told. */
  async publish(
    resource: Resource,
    request: PublishRequest,
    onAccepted?: (result: Published) => void,
  ): Promise<Published | Defect> {
    const { eventPackage, publications } = resource;
    const { ifMatch, fixedTag, expires = eventPackage.defaultExpires, sender = "" } = request;
    const old = publications.find(({ entityTag }) => entityTag === (fixedTag ?? ifMatch));
    if (eventPackage.report) return NOT_PUBLISHABLE;
    if (ifMatch !== undefined && !old) return STALE_TAG;
    if (!old && !request.body && !(fixedTag && expires === 0)) return NO_BODY;
    if (!old && publications.length >= MAX_PER_RESOURCE) return TOO_MANY;
    const body = request.body ? (eventPackage.validate?.(request.body, request.charset) ?? request.body) : undefined;
    if (typeof body === "object") return body;

    const now = this.#agent.now;
    const keptTag = expires === 0 || eventPackage.keepsEntityTag ? old?.entityTag : undefined;
    const entityTag = fixedTag ?? keptTag ?? detach(randomToken() + randomToken());
    const content =
      body === undefined
        ? old!
        : {
            body: detach(body),
            receivedAt: now,
            sender: detach(sender),
            priority:
              request.priority ?? (this.#agent.parameters.xavp_cfg ? Math.floor((now - PRIORITY_EPOCH) / 1000) : 0),
          };
    const added = expires === 0 ? [] : [{ ...content, entityTag, expiresAt: now + expires * 1000 }];
    await this.#replace(resource, old ? [old] : [], added);
    const result = { entityTag, expires };
    onAccepted?.(result);
    if (expires === 0 ? old : body !== undefined)
      await this.announce(resource, expires === 0 ? old!.body : undefined, sender);
    return result;
  }

  /** Removes the publications whose time is up. */
  async expire(resource: Resource): Promise<void> {
    const { now, parameters } = this.#agent;
    const expired = resource.publications.filter(({ expiresAt }) => expiresAt <= now);
    if (expired.length === 0) return this.#arm(resource);
    // They end even while the database fails. Their rows are expired too, and so harmless.
    this.#store(resource, expired, [])?.catch(this.#agent.logFailure);
    this.#set(
      resource,
      resource.publications.filter(({ expiresAt }) => expiresAt > now),
    );
    if (!parameters.force_delete) await this.announce(resource, expired.at(-1)!.body);
  }

  async deleteExpiredRows(): Promise<void> {
    await this.#table?.delete(
      this.#table.where({}).whereBetween("expires", [1, Math.floor(this.#agent.now / 1000) - 1]),
    );
  }

  async announce(resource: Resource, ended?: string, sender?: string): Promise<void> {
    const { parameters, authorizer } = this.#agent;
    const hasSpheres = parameters.enable_sphere_check && resource.eventPackage.policyOf;
    if (hasSpheres) await authorizer.review(resource, { announce: () => resource.announce(ended, sender) });
    else resource.announce(ended, sender);
  }

  async #replace(resource: Resource, removed: readonly Publication[], added: readonly Publication[]): Promise<void> {
    await this.#store(resource, removed, added);
    this.#set(resource, resource.publications.filter((it) => !removed.includes(it)).concat(added));
  }

  #store(
    resource: Resource,
    removed: readonly Publication[],
    added: readonly Publication[],
  ): Promise<void> | undefined {
    const table = this.#table;
    return table?.write([
      ...removed.map(({ entityTag }) =>
        table
          .where({ ...keyOf(resource), etag: entityTag })
          .delete()
          .toSQL(),
      ),
      ...added.map((it) =>
        table.upsert({
          ...rowOf(resource, it),
          body: Buffer.from(toWire(it.body)),
          ruid: `pres-${randomToken()}${randomToken()}`,
        }),
      ),
    ]);
  }

  #set(resource: Resource, publications: Publication[]): void {
    const { retrieve_order, retrieve_order_by } = this.#agent.parameters;
    const terms = retrieve_order ? [...retrieve_order_by, ...BY_AGE] : BY_AGE;
    resource.publications = publications.sort((first, second) => {
      const term = terms.find(({ column }) => first[FIELDS[column]] !== second[FIELDS[column]]);
      if (!term) return 0;
      return first[FIELDS[term.column]] < second[FIELDS[term.column]] === term.isDescending ? 1 : -1;
    });
    this.#arm(resource);
  }

  #arm(resource: Resource): void {
    const { server, parameters, now } = this.#agent;
    const first = resource.publications.reduce((time, { expiresAt }) => Math.min(time, expiresAt), Infinity);
    if (first === Infinity || parameters.clean_period <= 0) server.sip.timers.clear(resource);
    else server.sip.timers.set(resource, Math.max(first - now, 0));
  }

  /** A row's publication, or none if its body is not one that the package takes. */
  #read(eventPackage: EventPackage, row: Row): Publication[] {
    const stored = typeof row.body === "string" ? row.body : fromWire(Buffer.from(row.body));
    const body = eventPackage.validate?.(stored, undefined) ?? stored;
    if (typeof body === "object") {
      this.#agent.log.warning(`the stored publication ${row.etag} of ${row.username} is ignored: ${body.reason}`);
      return [];
    }
    const { etag: entityTag, sender, priority, expires } = row;
    const expiresAt = expires > 0 ? expires * 1000 : Infinity;
    return [{ entityTag, body, sender, priority, expiresAt, receivedAt: row.received_time * 1000 }];
  }
}
