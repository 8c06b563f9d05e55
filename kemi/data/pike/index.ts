import { KemistError } from "../../../runtime/errors.ts";
import { Level } from "../../../runtime/log.ts";
import { canonicalHost, ipFamily } from "../../../runtime/transport/ip.ts";
import { defineModule } from "../../module/declaration.ts";
import { integer } from "../../module/parameters.ts";
import { FloodDetector } from "./flood-detector.ts";

const module = defineModule({
  name: "pike",
  doc: "Tells when an IP address sends too many requests. What to do about it is the script's choice.",
  parameters: {
    sampling_time_unit: integer({ default: 2, min: 1, doc: "Seconds over which a source's requests are counted." }),
    reqs_density_per_unit: integer({
      default: 30,
      min: 1,
      doc: "Requests allowed in one unit. A source that sends more is blocked until a whole unit stays within this.",
    }),
    remove_latency: integer({ default: 120, min: 0, doc: "Seconds for which a silent source is remembered at least." }),
    pike_log_level: integer({ default: Level.warning, doc: "Level at which blocking and unblocking are logged." }),
    max_sources: integer({
      default: 200_000,
      min: 2,
      doc: "Sources remembered at a time. The longest silent go first.",
    }),
  },
  create({ parameters, server, log }, lifecycle) {
    const unitMilliseconds = parameters.sampling_time_unit * 1000;
    const limits = {
      unitMilliseconds,
      hitsPerUnit: parameters.reqs_density_per_unit,
      maxSources: parameters.max_sources,
    };
    const detector = new FloodDetector(limits, server.clock, (address, isBlocked) => {
      log.at(parameters.pike_log_level, `${isBlocked ? "blocking" : "unblocking"} ${address}`);
    });
    lifecycle.every(unitMilliseconds, () => detector.review());
    // A block can outlast a source's last request by two units.
    lifecycle.every(Math.max(parameters.remove_latency * 1000, 2 * unitMilliseconds), () => detector.age());
    return detector;
  },
});

export const pike = module.exports({
  functions: {
    pike_check_req: module.fn({
      doc: "Counts the message for its source. Returns 1 within the limit, -2 when it is first passed, and -1 after that.",
      routes: ["request", "reply", "onreply"],
      run(routing) {
        return this.state.hit(routing.arrival.address);
      },
    }),
    pike_check_ip: module.fn({
      doc: "Like `pike_check_req`, for this IPv4 or IPv6 address. Returns -1 for anything else.",
      args: ["address: string"],
      routes: ["request", "reply", "onreply"],
      run(_routing, text) {
        const address = canonicalHost(text);
        if (!ipFamily(address)) throw new KemistError("ARGUMENT", `"${text}" is not an IP address`);
        return this.state.hit(address);
      },
    }),
  },
  rpc: {
    "pike.top": {
      doc: "Lists sources, the busiest first: HOT (blocked, the default), WARM (past a quarter of the limit) or ALL.",
      args: ["filter?"],
      run(filter = "HOT") {
        const wanted = String(filter).toUpperCase();
        if (!["HOT", "WARM", "ALL"].includes(wanted)) {
          throw new KemistError("ARGUMENT", `the filter must be HOT, WARM or ALL, not "${filter}"`);
        }
        const { reqs_density_per_unit: limit, remove_latency: latency } = this.parameters;
        const now = this.server.clock.elapsed();
        const list = this.state
          .sources()
          .map((source) => ({
            ip_addr: source.address,
            leaf_hits_prev: source.previousHits,
            leaf_hits_curr: source.hits,
            expires: Math.max(latency - Math.floor((now - source.lastSeen) / 1000), 0),
            status: this.state.isBlocked(source) ? "HOT" : source.hits > limit / 4 ? "WARM" : "OK",
          }))
          .filter(({ status }) => wanted === "ALL" || status === wanted)
          .sort((a, b) => b.leaf_hits_prev + b.leaf_hits_curr - a.leaf_hits_prev - a.leaf_hits_curr);
        return { max_hits: limit, list, number_of_rows: list.length };
      },
    },
  },
});
