import type { Duplex } from "node:stream";
import type { ListenerOptions } from "./listener.ts";

export interface Peer {
  readonly address: string;
  readonly port: number;
}

export interface BoundSocket {
  /** The port that it got. */
  readonly port: number;
  close(): Promise<void>;
}

export interface DatagramSocket extends BoundSocket {
  send(data: string | Uint8Array, peer: Peer, done?: (error: Error | null) => void): void;
}

/** The sockets that the transport layer uses. A test can put a network of its own in their place. */
export interface Network {
  bind(options: ListenerOptions, receive: (bytes: Buffer, peer: Peer) => void): Promise<DatagramSocket>;
  listen(options: ListenerOptions, accept: (stream: Duplex, peer: Peer) => void): Promise<BoundSocket>;
  /** The stream takes writes at once, and emits "connect" when the peer has accepted. */
  connect(from: ListenerOptions, peer: Peer): Duplex;
}
