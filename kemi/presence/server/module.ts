import { tmModule } from "../../core/tm/index.ts";
import { defineModule } from "../../module/declaration.ts";
import { Agent } from "./agent.ts";
import { NOTIFY_REPLY } from "./notifier.ts";
import { presenceParameters } from "./parameters.ts";
import { ACTIVE_WATCHERS, PRESENTITY, WATCHERS } from "./schema.ts";

export const module = defineModule({
  name: "presence",
  doc: "Serves PUBLISH and SUBSCRIBE, and sends the NOTIFYs, for the event packages that other modules add.",
  needs: { tm: tmModule },
  parameters: presenceParameters,
  tables: [PRESENTITY, ACTIVE_WATCHERS, WATCHERS],
  events: {
    [NOTIFY_REPLY]: {
      doc: "A NOTIFY was answered or has timed out. The answer is the current message.",
      payload: { status: "number", presentity: "string", watcher: "string", event: "string" },
    },
  },
  create({ parameters, needs, server, log }, lifecycle): Agent {
    const agent = new Agent(parameters, server, needs.tm, log);
    const { clean_period, db_update_period } = parameters;
    lifecycle.onStart(() => agent.open());
    // The packages' modules have started by then.
    lifecycle.onReady(async () => {
      for (const eventPackage of agent.resources.packages) await agent.restore(eventPackage);
    });
    lifecycle.onStop(() => agent.notifier.store?.close());
    if (clean_period > 0) lifecycle.every(clean_period * 1000, () => agent.clean());
    if (db_update_period > 0) lifecycle.every(db_update_period * 1000, () => agent.notifier.store?.flush());
    return agent;
  },
});
