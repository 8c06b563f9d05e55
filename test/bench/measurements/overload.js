/** Finds the peak rate of calls, then offers twice that from phones that do not slow down. */
import { setTimeout as sleep } from "node:timers/promises";
import { atLeast, atMost, figure, none, under } from "../figure.js";
import { atRate, completesCall, flatOut } from "../rig/load.js";
import { header } from "../rig/messages.js";
import { routing } from "../rig/server.js";
import { highest, part } from "../statistics.js";

/** Too few calls at a time leave the server idle, and too many may be refused. The best of these is the peak. */
const OUTSTANDING = [32, 16, 32, 64];
/** Its first three quarters outlast the 32 s for which transactions are kept, after which memory should be level. */
const FULL_SECONDS = 48;

export async function overload(rig, { quick, extraWork }) {
  const server = await rig.server({ script: scriptWith(extraWork) });
  const phone = await rig.caller(server);
  // A rate counts as capacity only if it can be kept up, with the finished transactions of the last 32 s in memory.
  await flatOut({ outstanding: 32, seconds: quick ? 1 : 32 }, () => completesCall(phone));
  const peak = await findPeak(phone, quick ? 1.5 : 4);

  const seconds = quick ? 8 : FULL_SECONDS;
  const loopBefore = performance.eventLoopUtilization();
  const [calls, memory, generatorLoad] = await Promise.all([
    offerCalls(phone, 2 * peak, seconds),
    rig.memoryOver(server, seconds),
    sleep(seconds * 1000).then(() => performance.eventLoopUtilization(loopBefore).utilization),
  ]);

  const growth = highest(part(memory, 0.75, 1)) / highest(part(memory, 0, 0.75));
  return [
    ...(extraWork > 0 ? [figure("Extra work in the script for each call", extraWork, "steps")] : []),
    figure("Peak rate of completed calls", peak, "per s"),
    figure("Offered", calls.offered / seconds, "per s"),
    figure("Completed, against the peak", (100 * calls.completedInTime) / seconds / peak, "%", atLeast(80)),
    figure("Accepted, but not finished", calls.broken, "", none),
    figure("Refused by 503 with Retry-After", calls.toldToRetry, "", atLeast(1)),
    figure("Refused otherwise, or never answered", calls.refused - calls.toldToRetry + calls.ignored, "", none),
    figure("Peak memory", highest(memory), "MB"),
    ...(quick ? [] : [figure("Peak memory in the last quarter, against before", growth, "×", atMost(1.2))]),
    // Near 100%, the figures above describe the load generator rather than the server: use --extra-work.
    figure("Time for which the load generator was busy", 100 * generatorLoad, "%", under(95)),
  ];
}

/** The work is done for each call that the script routes, and so lowers the rate that must be offered. */
function scriptWith(steps) {
  const proxy = routing("proxy.js");
  if (steps === 0) return proxy;
  return `${proxy.replace("function routeToUser", "function routeAtOnce")}
var checksum = 1;
function routeToUser() {
  for (var step = 0; step < ${steps}; step++) checksum = (Math.imul(checksum, 31) + step) | 0;
  routeAtOnce();
}`;
}

async function findPeak(phone, seconds) {
  const rates = [];
  for (const outstanding of OUTSTANDING) {
    const run = await flatOut({ outstanding, seconds }, () => completesCall(phone));
    rates.push(run.succeeded / run.seconds);
  }
  const peak = highest(rates);
  if (peak === 0) throw new Error("no call was completed");
  return peak;
}

/** A call that ends after the load has stopped is finished, but adds nothing to the rate under load. */
async function offerCalls(phone, perSecond, seconds) {
  const calls = { offered: 0, completed: 0, broken: 0, refused: 0, ignored: 0, completedInTime: 0, toldToRetry: 0 };
  const end = performance.now() + seconds * 1000;
  await atRate(perSecond, seconds, async () => {
    if (performance.now() <= end) calls.offered++;
    const { outcome, response } = await phone.call();
    calls[outcome]++;
    if (outcome === "completed" && performance.now() <= end) calls.completedInTime++;
    if (outcome === "refused" && response.status === 503 && header(response.text, "Retry-After")) calls.toldToRetry++;
    return outcome === "completed";
  });
  return calls;
}
