import { Identity } from "../../../runtime/transport/identity.ts";
import { planListeners } from "../../../runtime/transport/listen-plan.ts";
import { Listener, PROTOCOLS } from "../../../runtime/transport/listener.ts";
import { cached } from "../../module/cache.ts";
import type { Server } from "../../module/host.ts";

/** Tells this server's sockets from others' by the settings, since tables load before the listeners open. */
export async function ownSocketTest({ core }: Server): Promise<(socket: string) => boolean> {
  const { port, advertised_address: advertisedHost, advertised_port: advertisedPort } = core;
  const planned = await planListeners(core.listen, { port, protocols: PROTOCOLS, advertisedHost, advertisedPort });
  const listeners = planned.map((options) => new Listener(options));
  const identity = new Identity({ listeners }, { aliases: [], isMultihomed: false });
  return cached((socket) => identity.findListener(socket) !== undefined);
}
