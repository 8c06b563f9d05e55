import { KemistError } from "../../../runtime/errors.ts";
import { andThen, type Eventually } from "../../../runtime/eventually.ts";
import type { Address } from "../../../runtime/sip/address.ts";
import type { Uri } from "../../../runtime/sip/uri.ts";
import { MessageSlot, type Routing } from "../../module/routing.ts";
import { NO_BINDINGS, type Binding } from "../usrloc/binding.ts";
import type { LocationTable } from "../usrloc/table.ts";
import { addressOfRecord } from "./address-of-record.ts";
import { contactsOf } from "./contacts.ts";
import type { Registrar } from "./module.ts";
import { ADDRESS_TOO_LONG, BAD_ADDRESS, Refusal, STORAGE_FAILED, TOO_MANY_CONTACTS } from "./refusal.ts";
import { checkOutboundMode, readRegistration, SaveFlag } from "./registration.ts";
import { contactHeader, extensionHeaders, refusalHeaders } from "./reply-headers.ts";
import { SaveCode, updateBindings } from "./update.ts";
import { recordInXavp } from "./xavps.ts";

const MAX_ADDRESS_LENGTH = 256;

/** The reply that `save` was told not to send. */
const heldReply = new MessageSlot<{ status: number; reason: string; headers: string }>();

export function sendHeldReply({ needs }: Registrar, routing: Routing): boolean {
  const reply = heldReply.get(routing);
  if (!reply) throw new KemistError("ARGUMENT", "there is no reply to send: call save with flag 2 first");
  return needs.sl.reply(routing, reply.status, reply.reason, { headers: reply.headers });
}

/** One call of `save`, from the request to its reply. */
export class Save {
  readonly #self: Registrar;
  readonly #routing: Routing;
  readonly #flags: number;
  /** Whose contacts these are; undefined if that is malformed. */
  readonly #uri: Uri | undefined;
  /** What the address had before, for the reply to a refused request. */
  #before = NO_BINDINGS;
  #path: string | undefined;
  /** When the request was decided. The reply counts from then, so a slow commit does not shorten what it grants. */
  #now = 0;
  #code: number = SaveCode.listed;

  constructor(self: Registrar, routing: Routing, flags: number, uri: Uri | undefined) {
    this.#self = self;
    this.#routing = routing;
    this.#flags = flags;
    this.#uri = uri;
  }

  into(tableName: string): Eventually<number> {
    let saved: Eventually<readonly Binding[]>;
    try {
      saved = andThen(this.#self.needs.usrloc.table(tableName), (table) => this.#store(table));
    } catch (error) {
      return this.#refuse(error);
    }
    if (!(saved instanceof Promise)) return this.#accept(saved);
    return saved.then(
      (bindings) => this.#accept(bindings),
      (error) => this.#refuse(error),
    );
  }

  #store(table: LocationTable): Eventually<readonly Binding[]> {
    const { message } = this.#routing;
    if (!this.#uri) throw BAD_ADDRESS;
    const aor = addressOfRecord(this.#self, this.#uri);
    if (aor.length > MAX_ADDRESS_LENGTH) throw ADDRESS_TOO_LONG;
    checkOutboundMode(this.#self, message);
    const contacts = contactsOf(message);
    if (contacts.length > 0) return table.change(aor, (before) => this.#decide(aor, before, contacts));
    this.#now = this.#self.needs.usrloc.now;
    return table.find(aor);
  }

  #decide(aor: string, before: readonly Binding[], contacts: readonly Address[]): readonly Binding[] {
    this.#before = before;
    this.#now = this.#self.needs.usrloc.now;
    const registration = readRegistration(this.#self, this.#routing, contacts, this.#flags);
    const { bindings, code } = updateBindings(this.#self, aor, before, registration, this.#flags, this.#now);
    this.#path = registration.path;
    this.#code = code;
    return bindings;
  }

  #accept(bindings: readonly Binding[]): number {
    const self = this.#self;
    const { message } = this.#routing;
    const now = this.#now;
    self.statistics.accepted_regs++;
    if (self.parameters.xavp_rcd) {
      for (const binding of bindings) if (binding.isLive(now)) recordInXavp(self, this.#routing, binding, now);
    }
    const headers =
      contactHeader(self, message, this.#uri!, bindings, now) + extensionHeaders(self, message, this.#path);
    this.#reply(200, "OK", headers);
    return this.#code;
  }

  #refuse(error: unknown): number {
    if (!(error instanceof Refusal || error instanceof KemistError)) throw error;
    const self = this.#self;
    const refusal = error instanceof Refusal ? error : STORAGE_FAILED;
    if (error instanceof KemistError) self.log.error(`a registration was not saved: ${error.message}`);
    else self.log.debug(`a registration was refused: ${refusal.label}`);
    self.statistics.rejected_regs++;
    this.#routing.lastError = refusal;
    const contacts = this.#uri ? contactHeader(self, this.#routing.message, this.#uri, this.#before, this.#now) : "";
    this.#reply(refusal.status, refusal.reason, contacts + refusalHeaders(self, refusal));
    return refusal === TOO_MANY_CONTACTS ? SaveCode.tooMany : SaveCode.failed;
  }

  #reply(status: number, reason: string, headers: string): void {
    const routing = this.#routing;
    if (!routing.message.isRequest) return;
    if (!(this.#flags & SaveFlag.noReply)) return void this.#self.needs.sl.reply(routing, status, reason, { headers });
    const preparesHeaders = this.#flags & SaveFlag.prepareHeaders;
    if (preparesHeaders) routing.replyHeaders += headers;
    heldReply.set(routing, { status, reason, headers: preparesHeaders ? "" : headers });
  }
}
