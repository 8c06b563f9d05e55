import { KemistError } from "../../../runtime/errors.ts";
import { computeHa1 } from "../digest/digest.ts";
import { algorithmOf, withoutRealmPrefix, type AuthParameters } from "../digest/parameters.ts";
import type { AuthDbParameters } from "./parameters.ts";
import { SUBSCRIBER_TABLE, type Account, type Row, type Subscribers } from "./subscribers.ts";

const TABLE = SUBSCRIBER_TABLE.name;
const MAX_NAME_LENGTH = 64;
/** What the user part of a URI holds without an escape (RFC 3261 §25.1). */
const USER = /^[\w.!~*'()&=+$,;?/-]+$/;
const DOMAIN = /^(?:\[[\da-f:.]+\]|[\w.-]+)$/i;

/** Reads `NAME[@DOMAIN]`. Throws a `USAGE` error for a name that no phone could use. */
export function parseAccount(text: string): Account {
  const [user = "", domain, ...rest] = text.split("@");
  const refusal = (why: string): KemistError => new KemistError("USAGE", `${JSON.stringify(text)} ${why}`);
  if (!USER.test(user) || rest.length > 0) {
    throw refusal("is not a user: write NAME or NAME@DOMAIN, with letters, digits and -_.!~*'()&=+$,;?/ in the name");
  }
  if (domain !== undefined && !DOMAIN.test(domain)) throw refusal("has no valid domain after the @");
  if (Math.max(user.length, domain?.length ?? 0) > MAX_NAME_LENGTH) {
    throw refusal(`is too long: a name and a domain have at most ${MAX_NAME_LENGTH} characters each`);
  }
  return { user, domain };
}

export function formatAccount({ user, domain }: Account): string {
  return domain ? `${user}@${domain}` : user;
}

export interface AccountRules {
  readonly auth: AuthParameters;
  readonly authDb: AuthDbParameters;
  /** What the script passes to `auth_check`. Each user's domain if undefined. */
  readonly realm: string | undefined;
}

/** Called only once it is clear that a password is of use. */
type PasswordSource = () => Promise<string>;

/** Changes the subscriber table in the way that `auth_check` reads it. A refusal is a `USAGE` error. */
export class Accounts {
  readonly #subscribers: Subscribers;
  readonly #rules: AccountRules;

  constructor(subscribers: Subscribers, rules: AccountRules) {
    this.#subscribers = subscribers;
    this.#rules = rules;
  }

  list(): Promise<Account[]> {
    return this.#subscribers.list(TABLE);
  }

  async add(account: Account, password: PasswordSource): Promise<void> {
    const { use_domain } = this.#rules.authDb;
    if (use_domain && !account.domain) {
      throw new KemistError("USAGE", `auth_db.use_domain is on, so write the user as ${account.user}@DOMAIN`);
    }
    // Without use_domain a check finds a user by name alone, and could pick either of two.
    const [rival] = await this.#subscribers.list(TABLE, use_domain ? account : { ...account, domain: undefined });
    if (rival) {
      const advice = 'Use "kemist user passwd" to change the password.';
      throw new KemistError("USAGE", `user ${formatAccount(rival)} exists already. ${advice}`);
    }
    await this.#subscribers.add(TABLE, account, await this.#secrets(account, password));
  }

  async setPassword(wanted: Account, password: PasswordSource): Promise<Account> {
    const account = await this.#existing(wanted);
    await this.#subscribers.update(TABLE, account, await this.#secrets(account, password));
    return account;
  }

  async remove(wanted: Account): Promise<Account> {
    const account = await this.#existing(wanted);
    await this.#subscribers.remove(TABLE, account);
    return account;
  }

  async #existing(wanted: Account): Promise<Account> {
    const found = await this.#subscribers.list(TABLE, wanted);
    if (found.length === 1) return found[0]!;
    const problem =
      found.length === 0
        ? `there is no user ${formatAccount(wanted)}. "kemist user list" shows who there is.`
        : `${wanted.user} is in several domains. Name one of ${found.map(formatAccount).join(", ")}.`;
    throw new KemistError("USAGE", problem);
  }

  async #secrets(account: Account, source: PasswordSource): Promise<Row> {
    const { auth, authDb } = this.#rules;
    const realm = withoutRealmPrefix(auth, this.#rules.realm ?? account.domain ?? "");
    if (!realm && !authDb.calculate_ha1) {
      throw new KemistError("USAGE", `the hash needs a realm: write ${account.user}@DOMAIN, or give --realm`);
    }
    const password = await source();
    if (password === "") throw new KemistError("USAGE", "the password is empty");
    if (authDb.calculate_ha1) return { [authDb.password_column]: password };
    const hashFor = (username: string): string => computeHa1(algorithmOf(auth), username, realm, password);
    return {
      [authDb.password_column_2]: hashFor(`${account.user}@${account.domain || realm}`),
      [authDb.password_column]: hashFor(account.user),
    };
  }
}
