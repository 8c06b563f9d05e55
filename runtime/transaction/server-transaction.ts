import type { Flow } from "../transport/listener.ts";
import type { ConnectionUse, Transport } from "../transport/transport.ts";
import { Timer, type Timers } from "../timers.ts";
import { PEER_GIVES_UP, type Timing } from "./timing.ts";

export interface ServerSurroundings {
  readonly transport: Transport;
  readonly timers: Timers;
  serverEnded(transaction: ServerTransaction): void;
}

type State = "proceeding" | "accepted" | "completed" | "confirmed" | "terminated";

/**
 * Both server machines: that for INVITE (RFC 3261 §17.2.1, RFC 6026 §7.1) and that for other requests (§17.2.2),
 * which goes from proceeding to completed and ends there.
 */
export class ServerTransaction extends Timer {
  readonly key: string;
  readonly isInvite: boolean;
  /** The key of the ACK for a 2xx that this server made itself, and so has to retransmit. */
  acknowledgementKey: string | undefined;
  /** Whoever works on the request, for as long as that lasts. */
  user: unknown;
  /** Whether retransmissions of the request are answered without anyone being told. */
  isSealed = false;
  /** Of the last response sent; 0 before the first. */
  status = 0;
  timing: Timing;
  readonly #surroundings: ServerSurroundings;
  #state: State = "proceeding";
  #flow: Flow | undefined;
  #response = "";
  #use: ConnectionUse | undefined;
  /** Until the next retransmission; 0 if there is none. */
  #interval = 0;
  #deadline = 0;

  constructor(key: string, isInvite: boolean, timing: Timing, surroundings: ServerSurroundings) {
    super();
    this.key = key;
    this.isInvite = isInvite;
    this.timing = timing;
    this.#surroundings = surroundings;
  }

  get isPending(): boolean {
    return this.#state === "proceeding";
  }

  /** Whether an ACK with this transaction's branch ends here. That for a forwarded 2xx goes on to the callee. */
  get absorbsAck(): boolean {
    return this.#state !== "accepted" || this.acknowledgementKey !== undefined;
  }

  /** Returns false if it is too late for this response. Any number of 2xx can follow the final one to an INVITE. */
  respond(status: number, text: string, flow: Flow, use: ConnectionUse | undefined): boolean {
    const isAcceptance = this.isInvite && status >= 200 && status < 300;
    if (this.#state !== "proceeding") return isAcceptance && this.#surroundings.transport.send(flow, text, use);
    this.status = status;
    this.#response = text;
    this.#flow = flow;
    this.#use = use;
    this.retransmit();
    if (status < 200) return true;
    const isReliable = flow.listener.protocol !== "udp";
    if (!this.isInvite) this.#enter("completed", isReliable ? 0 : PEER_GIVES_UP, false);
    else if (!isAcceptance) this.#enter("completed", PEER_GIVES_UP, !isReliable);
    else if (this.acknowledgementKey) this.#enter("accepted", PEER_GIVES_UP, true);
    else {
      // The callee retransmits its 2xx itself.
      this.#response = "";
      this.#enter("accepted", PEER_GIVES_UP, false);
    }
    return true;
  }

  /** Sends the last response again, if there is one to repeat. */
  retransmit(): boolean {
    return this.#response !== "" && this.#surroundings.transport.send(this.#flow!, this.#response, this.#use);
  }

  acknowledge(): void {
    if (this.#state === "proceeding" || this.#state === "confirmed" || !this.absorbsAck) return;
    this.#response = "";
    this.#enter("confirmed", this.timing.linger, false);
  }

  /** The caller has acknowledged a forwarded 2xx, and so has stopped repeating its INVITE. */
  shortenWait(): void {
    if (this.#state === "accepted" && this.#interval === 0) this.#enter("accepted", this.timing.linger, false);
  }

  /** Gives up a request that will get no final response. Its retransmissions are absorbed for a while. */
  abandon(): void {
    if (this.#state === "proceeding") this.#enter("confirmed", this.timing.linger, false);
  }

  #enter(state: State, lifetime: number, retransmits: boolean): void {
    const { timers } = this.#surroundings;
    this.#state = state;
    this.#interval = retransmits ? this.timing.t1 : 0;
    if (retransmits) this.#deadline = timers.clock.elapsed() + lifetime;
    timers.set(this, this.#interval || lifetime);
  }

  override onTimer(): void {
    const { timers } = this.#surroundings;
    const remaining = this.#interval === 0 ? 0 : this.#deadline - timers.clock.elapsed();
    if (remaining > 0) {
      this.retransmit();
      this.#interval = Math.min(2 * this.#interval, this.timing.t2);
      timers.set(this, Math.min(this.#interval, remaining));
    } else {
      this.#state = "terminated";
      this.#surroundings.serverEnded(this);
    }
  }
}
