import { didYouMean, KemistError } from "../../../runtime/errors.ts";
import type { VariableDeclaration } from "../../module/declaration.ts";
import type { Server } from "../../module/host.ts";
import { Routing, type Target } from "../../module/routing.ts";
import type { Value } from "../../module/variables.ts";
import { branchIndex, currentReply } from "./inspection.ts";
import type { TransactionManager } from "./manager.ts";
import type { Relay } from "./relay.ts";
import { currentBranch } from "./state.ts";

interface Self {
  readonly server: Server;
  readonly needs: { readonly tm: TransactionManager };
}
type Reader = (routing: Routing, tm: TransactionManager) => Value;

/** Kamailio names a transaction by its place in a hash table and a label. Here the label is enough. */
export const TRANSACTION_INDEX = 1;

function branchTarget(routing: Routing): Target | undefined {
  return routing.kind === "branch" ? routing.target : (currentBranch.get(routing)?.target as Target | undefined);
}

const transactionFields = {
  id_index: (routing, tm) => (tm.exists(routing) ? TRANSACTION_INDEX : null),
  id_label: (routing, tm) => tm.relayOf(routing)?.label ?? null,
  id_index_n: (routing, tm) => (tm.ensure(routing) ? TRANSACTION_INDEX : null),
  id_label_n: (routing, tm) => tm.ensure(routing)?.label ?? null,
  reply_code: (routing) => currentReply(routing)?.status ?? 0,
  reply_reason: (routing) => currentReply(routing)?.reason ?? "",
  reply_last: (routing) => (routing.kind === "onreply" ? routing.message.status : null),
  reply_type: (routing) => {
    const branch = currentBranch.get(routing);
    return routing.kind === "reply"
      ? null
      : Number(routing.message.isRequest && branch !== undefined && !branch.response);
  },
  branch_index: branchIndex,
  ruid: (routing) => branchTarget(routing)?.ruid ?? null,
} satisfies Record<string, Reader>;

const branchFields = {
  flags: (routing) => branchTarget(routing)?.flags ?? null,
  uri: (routing) => branchTarget(routing)?.uri ?? null,
  ruid: transactionFields.ruid,
} satisfies Record<string, Reader>;

function plain(doc: string, read: Reader): VariableDeclaration<Self> {
  return {
    doc,
    get(routing) {
      return read(routing, this.needs.tm);
    },
  };
}

function withFields(doc: string, fields: Record<string, Reader>): VariableDeclaration<Self> {
  const names = Object.keys(fields);
  return {
    doc: `${doc}: ${names.map((name) => `\`${name}\``).join(", ")}.`,
    inner: "name",
    compile(name) {
      if (!names.includes(name))
        throw new KemistError("ARGUMENT", `there is no field ${name}.${didYouMean(name, names)}`);
      return { get: (routing) => fields[name]!(routing, this.needs.tm) };
    },
  };
}

function ofOther(doc: string, other: (routing: Routing, tm: TransactionManager) => unknown): VariableDeclaration<Self> {
  return {
    doc,
    inner: "$variable",
    compile(name) {
      const variable = this.server.variables.compile(name);
      return {
        get: (routing) => {
          const found = other(routing, this.needs.tm);
          return found instanceof Routing ? variable.get(found) : null;
        },
      };
    },
  };
}

export const transactionVariables = {
  T: withFields("A fact about the transaction", transactionFields),
  T_branch: withFields("A fact about the branch that the route runs for", branchFields),
  T_branch_idx: plain(
    "The branch's index; in a failure route, how many there have been. -1 for a reply that is not matched to one.",
    branchIndex,
  ),
  T_reply_code: plain("The status that `t_check_status` looks at, or 0.", transactionFields.reply_code),
  T_reply_reason: plain("Its reason phrase.", transactionFields.reply_reason),
  T_reply_last: plain("In a reply route, the status that the branch has last received.", transactionFields.reply_last),
  T_reply_ruid: plain("The `ruid` of the binding that the branch went to.", transactionFields.ruid),
  T_req: ofOther("A variable of the transaction's request.", (routing, tm) => tm.relayOf(routing)?.request),
  T_rpl: ofOther(
    "A variable of the winning reply, in a failure route.",
    (routing) => currentBranch.get(routing)?.response,
  ),
  T_inv: ofOther(
    "A variable of the INVITE that a CANCEL is for.",
    (routing, tm) => (tm.findInvite(routing)?.user as Relay | undefined)?.request,
  ),
};
