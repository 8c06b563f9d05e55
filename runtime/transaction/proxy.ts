import { andThen, type Eventually } from "../eventually.ts";
import { Refusals } from "../forwarder.ts";
import type { Destination, Incoming } from "../incoming.ts";
import type { Defect } from "../sip/message.ts";
import type { Flow } from "../transport/listener.ts";
import { Timer } from "../timers.ts";
import { bestBranch, otherChallenges } from "./best-response.ts";
import {
  Branch,
  CONNECTION_FAILED,
  TIMEOUT,
  type BranchOwner,
  type BranchPolicy,
  type BranchSurroundings,
} from "./branch.ts";
import type { ServerTransaction } from "./server-transaction.ts";
import type { AckListener } from "./transactions.ts";

export interface ProxyPolicy extends BranchPolicy {
  readonly maxBranches: number;
  /** Milliseconds after which all that is pending times out. */
  readonly lifetime: number;
  readonly forwards100: boolean;
  /** Whether a 6xx cancels the other branches. */
  readonly obeys6xx: boolean;
  readonly remaps503: boolean;
  readonly aggregatesChallenges: boolean;
  readonly madeUpPenalty: number;
  /** Whether a CANCEL that this server starts says why (RFC 3326). */
  readonly explainsCancel: boolean;
  /** What cancelling does to a branch that has not answered yet. */
  readonly silentBranch: "end" | "wait" | "cancel";
}

/** The routing logic's part. Calls for one proxy never overlap: what happens during a wait is queued. */
export interface ProxyUser {
  /** Sees each response, and tells whether to forward a provisional one. */
  responded(branch: Branch, response: Incoming): Eventually<boolean>;
  /** A branch has failed; new ones may be added. */
  branchFailed(branch: Branch): Eventually<unknown>;
  /** All have failed. `best` goes upstream unless new branches or a response are made now. */
  failed(best: Branch): Eventually<unknown>;
  /** Makes a response to the request. */
  compose(status: number, reason: string): string;
  /** A response went upstream: a received one, or else one that this server made. */
  sent(status: number, text: string, flow: Flow, received: Incoming | undefined): void;
  /** Nothing more will be asked of the user. */
  ended(): void;
}

export interface ProxySurroundings extends BranchSurroundings {
  /** Hears of faults in the user's promises. */
  reportBug(error: unknown): void;
}

/** The response context of one request (RFC 3261 §16.7): its branches, and what goes back upstream. */
export class ProxyTransaction extends Timer implements BranchOwner, AckListener {
  readonly isOwnRequest = false;
  readonly server: ServerTransaction;
  readonly user: ProxyUser;
  readonly branches: Branch[] = [];
  /** The request that responses are addressed from. */
  request: Incoming;
  policy: ProxyPolicy;
  isCancelled = false;
  isExpired = false;
  /** Whether responses stay here, as for a request that is only copied to another server. */
  isMute = false;
  acknowledgementKey: string | undefined;
  readonly #surroundings: ProxySurroundings;
  #queue: (() => Eventually<unknown>)[] | undefined;
  /** While someone may still add branches, the outcome is not decided. The creator has the first hold. */
  #holds = 1;
  #state: "working" | "lingering" | "ended" = "working";

  constructor(
    server: ServerTransaction,
    request: Incoming,
    policy: ProxyPolicy,
    user: ProxyUser,
    surroundings: ProxySurroundings,
  ) {
    super();
    this.server = server;
    this.request = request;
    this.policy = policy;
    this.user = user;
    this.#surroundings = surroundings;
    server.user = user;
    this.restartLifetime();
  }

  get hasPendingBranch(): boolean {
    return this.branches.some((branch) => !branch.result);
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds === 0) this.#enqueue(() => this.#decide());
  }

  /** Sends the request to one more target. The caller must have a hold, or be inside a call to the user. */
  fork(request: Incoming, target: Destination): Eventually<Defect | undefined> {
    const refusal = this.forkRefusal();
    if (refusal) return refusal;
    const branch = this.addBranch(request, target);
    return andThen(branch.start(), (failure) => {
      if (failure) [branch.result, branch.isDiscarded] = [branch.result ?? failure, true];
      return failure;
    });
  }

  /** Why no branch can be added, if that is so. */
  forkRefusal(): Defect | undefined {
    if (this.isCancelled || !this.server.isPending) return Refusals.cancelled;
    if (this.isExpired) return TIMEOUT;
    return this.branches.length >= this.policy.maxBranches ? Refusals.tooManyBranches : undefined;
  }

  /** A branch that is not sent anywhere. It is pending until it is aborted. */
  addBranch(request: Incoming, target: Destination): Branch {
    const branch = new Branch(this.branches.length, request, target, this, this.#surroundings);
    this.branches.push(branch);
    return branch;
  }

  /** Sends a response that this server made. A final one cancels the pending branches. */
  respond(status: number, text: string): boolean {
    const { server } = this;
    if (!server.isPending) return false;
    if (server.isInvite && status >= 200 && status < 300) {
      this.#surroundings.transactions.expectAck(server, text);
    }
    this.#sendUpstream(status, text, undefined);
    return true;
  }

  /** The caller has sent CANCEL. `headers` go into the CANCEL of each branch. */
  cancel(headers: string): void {
    if (this.isCancelled || !this.server.isPending) return;
    this.isCancelled = true;
    if (this.branches.length === 0) this.#respondWith(Refusals.cancelled);
    else this.cancelBranches(headers);
  }

  cancelBranches(headers: string, branches = this.branches): void {
    const { silentBranch } = this.policy;
    for (const branch of branches) {
      if (branch.result || (branch.flow && !this.server.isInvite)) continue;
      branch.cancel(headers, silentBranch === "cancel");
      if (!branch.flow || (branch.lastStatus === 0 && silentBranch === "end")) branch.abort(Refusals.cancelled);
    }
  }

  restartLifetime(): void {
    if (this.#state === "working") this.#surroundings.transactions.timers.set(this, this.policy.lifetime);
  }

  received(branch: Branch, response: Incoming): void {
    if (this.#state === "ended") this.#forward(response);
    else this.#enqueue(() => this.#takeResponse(branch, response));
  }

  failed(branch: Branch, result: Defect): void {
    this.#enqueue(() => {
      if (branch.result) return undefined;
      branch.result = this.isCancelled ? Refusals.cancelled : result;
      return this.#afterFailure(branch);
    });
  }

  #takeResponse(branch: Branch, response: Incoming): Eventually<unknown> {
    const { status } = response.message;
    const isAcceptance = status >= 200 && status < 300;
    if (branch.result && !isAcceptance) return undefined;
    if (status >= 200) {
      branch.result = response.message;
      branch.response = response;
    }
    return andThen(this.user.responded(branch, response), (isWanted) => {
      if (status >= 300) {
        if (status >= 600 && this.policy.obeys6xx) this.cancelBranches(this.#reasonHeader(status));
        return this.#afterFailure(branch);
      }
      const isProgress = isWanted && (status === 100 ? this.policy.forwards100 : true);
      if (isAcceptance || isProgress) this.#forward(response);
      return isAcceptance ? this.#decide() : undefined;
    });
  }

  #afterFailure(branch: Branch): Eventually<unknown> {
    return andThen(this.server.isPending ? this.user.branchFailed(branch) : undefined, () => this.#decide());
  }

  /** Once nothing is pending: offers the failure to the user, answers upstream, and ends. */
  #decide(): Eventually<unknown> {
    if (this.#holds > 0 || this.#state !== "working" || this.hasPendingBranch) return undefined;
    const best = this.server.isPending && !this.isMute ? this.#best() : undefined;
    if (!best) return this.#finish();
    const offered = this.branches.length;
    return andThen(this.user.failed(best), () => {
      // New branches get a decision of their own, even if they have all failed already.
      if (this.branches.slice(offered).some((branch) => !branch.isDiscarded)) return this.#decide();
      if (this.#holds > 0) return undefined;
      if (this.server.isPending) this.#forwardFailure(this.#best());
      return this.#finish();
    });
  }

  #best(): Branch | undefined {
    return bestBranch(this.branches, this.policy.madeUpPenalty, this.isCancelled);
  }

  #forwardFailure(best: Branch | undefined): void {
    const result = best?.result ?? Refusals.dropped;
    // Passed on, a 503 would tell the caller that this server is the one out of service.
    if (result.status === 503 && this.policy.remaps503) return this.#respondWith({ ...CONNECTION_FAILED, status: 500 });
    if (!best?.response) return this.#respondWith(result);
    const { message, edits } = best.response;
    if (this.policy.aggregatesChallenges && (result.status === 401 || result.status === 407)) {
      edits.insert(message.headersEnd, otherChallenges(this.branches, best));
    }
    this.#forward(best.response);
  }

  #forward(response: Incoming): void {
    if (this.isMute) return;
    const { message, edits } = response;
    const { status, reason } = message;
    // A response that has lost the caller's Via still ends the caller's transaction.
    if (message.via!.next < 0 && message.headersNamed("via").length < 2) {
      if (status >= 200) this.#respondWith(status < 300 ? { status: 502, reason: "Bad Gateway" } : { status, reason });
      return;
    }
    const { forwarder } = this.#surroundings;
    this.#sendUpstream(status, forwarder.renderResponse(message, edits, forwarder.replyFlow(this.request)), response);
  }

  #respondWith({ status, reason }: Defect): void {
    this.respond(status, this.user.compose(status, reason));
  }

  #sendUpstream(status: number, text: string, received: Incoming | undefined): void {
    const { server, request } = this;
    const wasPending = server.isPending;
    const flow = this.#surroundings.forwarder.replyFlow(request);
    if (!server.respond(status, text, flow, request.sending.replyConnection)) return;
    if (this.#state !== "ended") this.user.sent(status, text, flow, received);
    if (status < 200 || !wasPending) return;
    if (this.hasPendingBranch) this.cancelBranches(this.#reasonHeader(status));
    else if (!received) this.#enqueue(() => this.#decide());
  }

  #reasonHeader(status: number): string {
    const text = status < 300 ? ';text="Call completed elsewhere"' : "";
    return this.policy.explainsCancel ? `Reason: SIP;cause=${status}${text}\r\n` : "";
  }

  /** An INVITE's context stays a little longer, for the 2xx that its callees repeat or send late. */
  #finish(): void {
    if (this.#state !== "working") return;
    this.server.abandon();
    const open = this.server.isInvite ? this.branches.filter((it) => !it.response || it.result!.status < 300) : [];
    if (open.length === 0) return this.#end();
    this.#state = "lingering";
    const acceptance = open.length === 1 ? open[0]!.response : undefined;
    if (acceptance) this.#surroundings.transactions.onAck(this, acceptance.message);
    this.#surroundings.transactions.timers.set(this, this.policy.timing.linger);
  }

  /** The caller has the 2xx, so repeats of it need no routing, and can go upstream without this context. */
  acknowledged(): void {
    this.#enqueue(() => {
      for (const branch of this.branches) branch.close();
      this.server.shortenWait();
      this.#end();
    });
  }

  #end(): void {
    if (this.#state === "lingering") this.#surroundings.transactions.forgetAck(this);
    this.#state = "ended";
    this.#surroundings.transactions.timers.clear(this);
    this.server.user = undefined;
    this.user.ended();
  }

  override onTimer(): void {
    if (this.#state === "lingering") return this.#enqueue(() => this.#end());
    this.isExpired = true;
    for (const branch of this.branches.filter(({ result }) => !result)) {
      branch.hasTimedOut = true;
      branch.abort(TIMEOUT);
    }
  }

  #enqueue(task: () => Eventually<unknown>): void {
    if (this.#queue) this.#queue.push(task);
    else {
      this.#queue = [];
      this.#drain(task);
    }
  }

  #drain(task: (() => Eventually<unknown>) | undefined): void {
    for (; task; task = this.#queue!.shift()) {
      try {
        const result = this.#state === "ended" ? undefined : task();
        if (!(result instanceof Promise)) continue;
        void result.catch((error) => this.#surroundings.reportBug(error)).then(() => this.#drain(this.#queue!.shift()));
        return;
      } catch (error) {
        this.#surroundings.reportBug(error);
      }
    }
    this.#queue = undefined;
  }
}
