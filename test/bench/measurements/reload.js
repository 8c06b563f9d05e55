/** Saves a large script every second under a load of calls. A stream of probes shows how long traffic is held. */
import { writeFile } from "node:fs/promises";
import { atLeast, atMost, figure, none, under } from "../figure.js";
import { atRate, completesCall, probe } from "../rig/load.js";
import { reasonOf } from "../rig/messages.js";
import { routing } from "../rig/server.js";
import { highest, median, part } from "../statistics.js";

const SCRIPT_BYTES = 300 * 1024;
const CALLS_PER_SECOND = 200;
const PROBES_PER_SECOND = 500;

export async function reload(rig, { quick, minutes }) {
  const seconds = Math.round(minutes ? 60 * minutes : quick ? 10 : 60);
  const [warmUpSeconds, quietSeconds] = quick ? [2, 4] : [5, 15];
  const scriptOf = generateScript();
  const server = await rig.server({ script: scriptOf(0) });
  const [caller, prober] = [await rig.caller(server), await rig.phone(server)];
  const versionsSeen = new Set();
  const traffic = (duration) =>
    Promise.all([
      atRate(CALLS_PER_SECOND, duration, () => completesCall(caller)),
      probe(prober, PROBES_PER_SECOND, duration, (response) => versionsSeen.add(Number(reasonOf(response)))),
    ]);

  await traffic(warmUpSeconds);
  const [, quiet] = await traffic(quietSeconds);
  let version = 0;
  const [[calls, probes], memory] = await Promise.all([
    // The last save needs time to show.
    traffic(seconds + 1),
    rig.memoryOver(server, seconds),
    atRate(1, seconds, () => writeFile(server.scriptFile, scriptOf(++version))),
  ]);

  versionsSeen.delete(0);
  const [early, late] = [median(part(memory, 0.25, 0.5)), median(part(memory, 0.75, 1))];
  // In a shorter run, memory still grows with the transactions that are kept for 32 s.
  const flat = seconds >= 60 ? atMost(1.1) : undefined;
  return [
    figure(
      `Of ${version} saves of a 300 KB script, seen in effect`,
      (100 * versionsSeen.size) / version,
      "%",
      atLeast(90),
    ),
    figure(`Failed calls, of ${CALLS_PER_SECOND} a second`, calls.failed, "", none),
    figure("Failed probes", probes.failed, "", none),
    figure("Longest reply delay", highest(probes.delays), "ms", under(50)),
    figure(`The same in ${quietSeconds} s without reloads`, highest(quiet.delays), "ms"),
    figure("Memory in the last quarter", late, "MB"),
    figure("The same against the second quarter", late / early, "×", flat),
  ];
}

/** The proxy behind a dial plan that is real code, all of it reachable. A probe's reply names the version. */
function generateScript() {
  const proxy = routing("proxy.js").replace("function ksr_request_route", "function proxy");
  let plan = "var CUSTOMERS = {};\n";
  for (let number = 1000; proxy.length + plan.length < SCRIPT_BYTES; number++) {
    plan += `
CUSTOMERS["${number}"] = function routeCustomer${number}() {
  var dialled = KSR.pv.gete("$rU");
  if (/^00${number}/.test(dialled)) KSR.pv.sets("$rU", "+" + dialled.slice(2));
  else if (dialled.length > ${(number % 7) + 9}) return KSR.sl.sl_send_reply(484, "Address Incomplete");
  KSR.hdr.append("X-Customer: ${number}\\r\\n");
  return proxy();
};
`;
  }
  return (version) => `${proxy}
${plan}
function ksr_request_route() {
  if (KSR.is_OPTIONS()) KSR.sl.sl_send_reply(200, "${version}");
  else (CUSTOMERS[KSR.pv.gete("$fU")] || proxy)();
}
`;
}
