/** The reply delay of plain requests while others wait for a locked database, and without those, in turns. */
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { atLeast, atMost, figure, none } from "../figure.js";
import { atRate, probe } from "../rig/load.js";
import { DOMAIN, options } from "../rig/messages.js";
import { median, percentile } from "../statistics.js";

const SCRIPT = `
function ksr_request_route() {
  if (KSR.pv.gete("$rU") === "") KSR.sl.sl_send_reply(200, "OK");
  else if (KSR.auth_db.is_subscriber(KSR.pv.get("$ru"), "subscriber", 0) > 0) KSR.sl.sl_send_reply(200, "Found");
  else KSR.sl.sl_send_reply(404, "Not Found");
}`;

/** It stays in SQLite's default journal mode, in which a writer's lock keeps readers out. */
const SQL = `
CREATE TABLE version (id INTEGER PRIMARY KEY, table_name TEXT UNIQUE, table_version INTEGER);
CREATE TABLE subscriber (id INTEGER PRIMARY KEY, username TEXT, domain TEXT, password TEXT, ha1 TEXT, ha1b TEXT);
INSERT INTO version (table_name, table_version) VALUES ('subscriber', 7);
INSERT INTO subscriber VALUES (1, 'alice', '${DOMAIN}', '', '', '');`;

const PROBES_PER_SECOND = 1000;
const LOCK_MILLISECONDS = 210;
/** They arrive in the first moments of a lock, so that each waits for about 200 ms. */
const [WAITERS, ARRIVAL_SECONDS] = [10, 0.02];

export async function waiting(rig, { quick }) {
  const server = await rig.server({
    script: SCRIPT,
    sql: SQL,
    modules: { auth: {}, auth_db: {} },
    databaseUsers: ["auth_db"],
  });
  const phone = await rig.phone(server);
  const probeFor = (seconds) => probe(phone, PROBES_PER_SECOND, seconds);
  const warmUpSeconds = quick ? 1 : 3;
  await Promise.all([probeFor(warmUpSeconds), keepOthersWaiting(server, phone, warmUpSeconds)]);

  const [alone, beside, waiters] = [[], [], []];
  for (let round = 0; round < (quick ? 3 : 8); round++) {
    alone.push(await probeFor(1));
    const [probes, waits] = await Promise.all([probeFor(1), keepOthersWaiting(server, phone, 1)]);
    beside.push(probes);
    waiters.push(waits);
  }

  const delaysOf = (rounds) => rounds.flatMap(({ delays }) => delays);
  const [usual, hindered] = [alone, beside].map((rounds) => percentile(delaysOf(rounds), 99));
  const failed = [...alone, ...beside, ...waiters].reduce((sum, round) => sum + round.failed, 0);
  return [
    figure(
      `Median delay of the requests that wait, ${WAITERS} at a time`,
      median(delaysOf(waiters)),
      "ms",
      atLeast(180),
    ),
    figure("99th percentile of the others' delay", hindered, "ms"),
    figure("The same when none waits", usual, "ms"),
    figure("The one against the other", hindered / usual, "×", atMost(2)),
    figure("Failed requests", failed, "", none),
  ];
}

async function keepOthersWaiting(server, phone, seconds) {
  const result = { delays: [], failed: 0 };
  async function lookUp() {
    const { status, delay } = await phone.request(options(phone, "alice"));
    result.delays.push(delay);
    return status === 200;
  }
  const database = new Sqlite(server.databaseFile);
  try {
    for (const end = performance.now() + seconds * 1000; performance.now() < end;) {
      database.exec("BEGIN EXCLUSIVE");
      const lookUps = atRate(WAITERS / ARRIVAL_SECONDS, ARRIVAL_SECONDS, lookUp);
      await sleep(LOCK_MILLISECONDS);
      database.exec("ROLLBACK");
      result.failed += (await lookUps).failed;
    }
  } finally {
    database.close();
  }
  return result;
}
