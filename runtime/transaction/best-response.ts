import { Refusals } from "../forwarder.ts";
import type { Branch } from "./branch.ts";

/** By the first digit of the status. */
const RANK_OF_CLASS = [0, 0, 0, 3000, 4000, 5000, 1000];
/** These tell the caller how to try again. */
const INSTRUCTIVE = [401, 407, 415, 420, 484];

/** The branch whose failure goes upstream (RFC 3261 §16.7, step 6). Made-up results lose `penalty` in rank. */
export function bestBranch(branches: readonly Branch[], penalty: number, isCancelled: boolean): Branch | undefined {
  function rankOf({ result, response }: Branch): number {
    // A request that never left says less about the callee than any answer does.
    const status = result === Refusals.notSent ? 599 : result!.status;
    if (status === 487 && isCancelled) return 2000;
    const rank = (RANK_OF_CLASS[Math.floor(status / 100)] ?? 10_000) + (status % 100);
    return rank + (INSTRUCTIVE.includes(status) ? 0 : 100) + (response ? 0 : penalty + 0.5);
  }

  let best: Branch | undefined;
  for (const branch of branches) {
    if (branch.result && !branch.isDiscarded && (!best || rankOf(branch) < rankOf(best))) best = branch;
  }
  return best;
}

/** The challenges of the other branches, which go along with a 401 or 407 (RFC 3261 §16.7, step 7). */
export function otherChallenges(branches: readonly Branch[], chosen: Branch): string {
  return branches
    .flatMap((branch) => (branch !== chosen && !branch.isDiscarded && branch.response ? [branch.response.message] : []))
    .filter(({ status }) => status === 401 || status === 407)
    .flatMap((message) =>
      message.headers.filter(({ name }) => name.endsWith("-authenticate")).map((it) => message.lineOf(it)),
    )
    .join("");
}
