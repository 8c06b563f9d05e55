import type { Route } from "../../../runtime/sandbox/lease.ts";
import type { Defect } from "../../../runtime/sip/message.ts";
import type { Branch } from "../../../runtime/transaction/branch.ts";
import type { ProxyPolicy, ProxyTransaction } from "../../../runtime/transaction/proxy.ts";
import { MessageSlot, TransactionSlot } from "../../module/routing.ts";

/** What the script has chosen for a transaction, before or after it exists. */
export class Choices {
  onFailure: Route | undefined;
  onReply: Route | undefined;
  onBranch: Route | undefined;
  onBranchFailure: Route | undefined;
  /** Undefined while the settings' values hold. */
  policy: ProxyPolicy | undefined;
  sends100: boolean | undefined;
  copiesCancelReason: boolean | undefined;
  /** Whether a request that could not be relayed is answered if the script does not. */
  answersFailedRelay = true;
  relayFailure: Defect | undefined;
  proxy: ProxyTransaction | undefined;
}

/** The routes that were armed when a branch left, kept with its request. Arming others later does not concern it. */
export const armedRoutes = new MessageSlot<Pick<Choices, "onFailure" | "onReply" | "onBranchFailure">>();

export const choices = new TransactionSlot(() => new Choices());

/** The branch that a reply, failure or branch failure route runs for. */
export const currentBranch = new MessageSlot<Branch>();
