import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect, createServer, type AddressInfo } from "node:net";
import type { Log } from "../log.ts";
import type { Network } from "./network.ts";

export interface SocketOptions {
  readonly receiveBufferSize: number;
  readonly keepAlive: boolean;
  readonly keepAliveInitialDelay: number;
}

export function systemNetwork(options: SocketOptions, log: Log): Network {
  const { receiveBufferSize, ...keepAlive } = options;
  return {
    async bind({ address, port }, receive) {
      const family = address.includes(":") ? 6 : 4;
      const socket = createSocket({
        type: `udp${family}`,
        ipv6Only: family === 6,
        // Peers are always addresses, and Node's own look-up would put every send off by a tick.
        lookup: (host, _options, done) => done(null, host, family),
      });
      socket.on("message", receive);
      const listening = once(socket, "listening");
      socket.bind(port, address);
      await listening.catch((error: unknown) => {
        socket.close();
        throw error;
      });
      socket.on("error", (error) => log.warning(`udp:${address}:${port}: ${error.message}`));
      try {
        socket.setRecvBufferSize(receiveBufferSize);
      } catch {
        log.notice(`the system refused a UDP receive buffer of ${receiveBufferSize} bytes (maxbuffer)`);
      }
      return {
        port: socket.address().port,
        send: (data, peer, done) => socket.send(data, peer.port, peer.address, done),
        close: () => new Promise((resolve) => socket.close(resolve)),
      };
    },

    async listen({ address, port }, accept) {
      const server = createServer({ noDelay: true, ...keepAlive }, (socket) => {
        const { remoteAddress, remotePort } = socket;
        if (remoteAddress && remotePort) accept(socket, { address: remoteAddress, port: remotePort });
        else socket.destroy();
      });
      await once(server.listen({ host: address, port, ipv6Only: address.includes(":"), backlog: 1024 }), "listening");
      server.on("error", (error) => log.warning(`tcp:${address}:${port}: ${error.message}`));
      return {
        port: (server.address() as AddressInfo).port,
        close: () => new Promise((resolve) => server.close(() => resolve())),
      };
    },

    connect: (from, peer) =>
      connect({ host: peer.address, port: peer.port, localAddress: from.address, noDelay: true, ...keepAlive }),
  };
}
