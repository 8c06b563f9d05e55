/** Ways to offer load. An operation is an asynchronous function that resolves with whether it succeeded. */
import { setTimeout as sleep } from "node:timers/promises";
import { options } from "./messages.js";

export const succeeds = async (phone, request) => (await phone.request(request)).status === 200;
export const completesCall = async (phone) => (await phone.call()).outcome === "completed";

/** Open loop: starts operations at an even rate, whatever becomes of them. Resolves when all have ended. */
export async function atRate(perSecond, seconds, operation) {
  const count = Math.round(perSecond * seconds);
  const tally = { succeeded: 0, failed: 0 };
  const record = (hasSucceeded) => (hasSucceeded ? tally.succeeded++ : tally.failed++);
  const start = performance.now();
  for (let started = 0; tally.succeeded + tally.failed < count; await sleep(1)) {
    const due = Math.min(count, ((performance.now() - start) * perSecond) / 1000);
    for (; started < due; started++) operation().then(record);
  }
  return tally;
}

/** Closed loop: keeps some operations outstanding, until so many have started or the time is up. */
export async function flatOut({ outstanding, seconds, count = Infinity }, operation) {
  const tally = { succeeded: 0, failed: 0 };
  const start = performance.now();
  let started = 0;
  async function work() {
    while (started < count && performance.now() - start < seconds * 1000) {
      if (await operation(started++)) tally.succeeded++;
      else tally.failed++;
    }
  }
  await Promise.all(Array.from({ length: outstanding }, work));
  return { ...tally, seconds: (performance.now() - start) / 1000 };
}

/** A steady stream of OPTIONS to the server itself. Resolves with their reply delays in milliseconds. */
export async function probe(phone, perSecond, seconds, onResponse = undefined) {
  const delays = [];
  const { failed } = await atRate(perSecond, seconds, async () => {
    const response = await phone.request(options(phone));
    delays.push(response.delay);
    if (response.status === 200) onResponse?.(response.text);
    return response.status === 200;
  });
  return { delays, failed };
}

/** Microseconds of the server's CPU time for each operation that succeeded. */
export async function costAtRate(server, perSecond, seconds, operation) {
  const before = await server.processes.cpuMicroseconds();
  const { succeeded, failed } = await atRate(perSecond, seconds, operation);
  return { cost: ((await server.processes.cpuMicroseconds()) - before) / succeeded, failed };
}
