import { messageOf } from "../../../runtime/errors.ts";
import type { Log } from "../../../runtime/log.ts";
import { canonicalHost } from "../../../runtime/transport/ip.ts";
import { pattern, type Pattern } from "../../module/pattern.ts";
import type { TrustedRow } from "./tables.ts";

export interface Peer {
  /** In canonical form. */
  readonly address: string;
  /** In lower case. `any` matches every transport. */
  readonly protocol: string;
  readonly fromUri: string;
  readonly requestUri: string;
}

export interface TrustedRule extends TrustedRow {
  readonly from: Pattern | undefined;
  readonly uri: Pattern | undefined;
}

/** Rules of the trusted table, tried in the order of the rows. One with a bad expression is logged and left out. */
export class TrustedRules {
  readonly rules: TrustedRule[] = [];
  readonly #bySource: ReadonlyMap<string, readonly TrustedRule[]>;

  constructor(rows: readonly TrustedRow[], log: Log) {
    for (const row of rows) {
      try {
        const [from, uri] = [row.fromPattern, row.uriPattern].map((source) => (source ? pattern(source) : undefined));
        const protocol = row.protocol.toLowerCase();
        if (protocol !== "none") this.rules.push({ ...row, protocol, from, uri });
      } catch (error) {
        log.error(`the trusted rule for ${row.source} is left out: ${messageOf(error)}`);
      }
    }
    this.#bySource = Map.groupBy(this.rules, ({ source }) => canonicalHost(source));
  }

  matching(peer: Peer): TrustedRule[] {
    return (this.#bySource.get(peer.address) ?? []).filter(
      ({ protocol, from, uri }) =>
        (protocol === "any" || peer.protocol === "any" || protocol === peer.protocol) &&
        (!from || from.test(peer.fromUri)) &&
        (!uri || uri.test(peer.requestUri)),
    );
  }
}
