import type { Duplex } from "node:stream";
import type { Defect, SipMessage } from "../sip/message.ts";
import { Timer, type Timers } from "../timers.ts";
import { Framer, type FramingLimits } from "./framer.ts";
import type { Flow } from "./listener.ts";
import { toWire } from "./wire.ts";

/** Times are in milliseconds. */
export interface ConnectionLimits extends FramingLimits {
  readonly idleTimeout: number;
  readonly connectTimeout: number;
  readonly partialMessageTimeout: number;
  readonly maxUnsentBytes: number;
  readonly answersPings: boolean;
}

export interface ConnectionOwner {
  readonly limits: ConnectionLimits;
  readonly timers: Timers;
  message(message: SipMessage, flow: Flow): void;
  broken(defect: Defect, head: SipMessage | undefined, flow: Flow): void;
  /** Offers an accepted stream whose next bytes are not SIP. Tells whether another protocol has taken it. */
  handOver(stream: Duplex, unread: Buffer, flow: Flow): boolean;
  closed(connection: Connection, cause: string): void;
}

/** How long a closing connection may take to deliver its last bytes. */
export const LINGER_MILLISECONDS = 2000;

/** One stream of SIP messages, accepted or opened. */
export class Connection extends Timer {
  readonly flow: Flow;
  /** The keys under which the transport finds it. */
  readonly aliases: string[] = [];
  readonly #stream: Duplex;
  readonly #owner: ConnectionOwner;
  readonly #framer: Framer;
  #state: "connecting" | "idle" | "inside a message" | "closing" | "closed" = "idle";

  constructor(stream: Duplex, flow: Flow, owner: ConnectionOwner, isOutgoing: boolean) {
    super();
    this.flow = flow;
    this.#stream = stream;
    this.#owner = owner;
    this.#framer = new Framer(owner.limits, {
      message: (message) => {
        if (!this.isOpen) return;
        this.#state = "idle";
        owner.message(message, flow);
      },
      ping: () => void (owner.limits.answersPings && this.send("\r\n")),
      broken: (defect, head, unread) => {
        if (!head && !isOutgoing && this.isOpen && owner.handOver(stream, unread, flow)) return this.#retire();
        owner.broken(defect, head, flow);
        this.end();
      },
    });
    stream.on("data", (chunk: Buffer) => this.#receive(chunk));
    stream.on("error", (error) => this.destroy(error.message));
    stream.on("end", () => this.end());
    stream.on("close", () => this.destroy("it was closed"));
    if (isOutgoing) {
      this.#state = "connecting";
      owner.timers.set(this, owner.limits.connectTimeout);
      stream.once("connect", () => this.#state === "connecting" && this.#becomeIdle());
    } else this.#becomeIdle();
  }

  get isOpen(): boolean {
    return this.#state !== "closing" && this.#state !== "closed";
  }

  /** `failed` is called later if the bytes could not be handed to the system. */
  send(text: string, failed?: () => void): boolean {
    if (!this.isOpen) return false;
    if (this.#stream.writableLength > this.#owner.limits.maxUnsentBytes) {
      this.destroy("the peer does not read (tcp_conn_wq_max)");
      return false;
    }
    this.#stream.write(toWire(text), failed && ((error) => error && failed()));
    if (this.#state === "idle") this.#becomeIdle();
    return true;
  }

  /** Closes once what was sent has left. Reading goes on meanwhile: a reset would cost the peer our last reply. */
  end(): void {
    if (!this.isOpen) return;
    this.#state = "closing";
    this.#stream.end();
    this.#owner.timers.set(this, LINGER_MILLISECONDS);
  }

  destroy(cause: string): void {
    if (this.#state === "closed") return;
    this.#state = "closed";
    this.#owner.timers.clear(this);
    this.#stream.destroy();
    this.#owner.closed(this, cause);
  }

  override onTimer(): void {
    this.destroy(`it was ${this.#state} for too long`);
  }

  #receive(chunk: Buffer): void {
    if (!this.isOpen) return;
    this.#framer.push(chunk);
    if (!this.isOpen) return;
    if (!this.#framer.hasPartialMessage) this.#becomeIdle();
    else if (this.#state !== "inside a message") {
      // Further bytes of the same message do not put this off, so a trickle cannot hold the buffer.
      this.#state = "inside a message";
      this.#owner.timers.set(this, this.#owner.limits.partialMessageTimeout);
    }
  }

  /** It carries no more SIP, and counts as a connection until its new owner closes the stream. */
  #retire(): void {
    this.#state = "closing";
    this.#owner.timers.clear(this);
  }

  #becomeIdle(): void {
    this.#state = "idle";
    this.#owner.timers.set(this, this.#owner.limits.idleTimeout);
  }
}
