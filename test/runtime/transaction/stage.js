import { expect } from "vitest";
import { test as base } from "../../support/site.js";
import { NameServer } from "../transport/name-server.js";

/** A stateful proxy that forks to the Request-URI and each X-Fork. `note(...)` writes to what `notes` returns. */
export function relaying(beforeRelay = "", more = "") {
  return `function ksr_request_route() {
    if (KSR.is_CANCEL()) { if (KSR.tm.t_check_trans() > 0) KSR.tm.t_relay(); return; }
    if (KSR.tm.t_check_trans() == 0) return;
    for (const uri of KSR.hdr.get("X-Fork")?.split(" ") ?? []) KSR.corex.append_branch_uri(uri);
    ${beforeRelay}
    KSR.tm.t_relay();
  }
  function note(...values) { KSR.info("NOTE " + values.map(String).join(" ")); }
  const get = (name) => KSR.pv.get(name);
  ${more}`;
}

export function notes(site) {
  return site.log.flatMap((line) => /NOTE (.*)/.exec(line)?.[1] ?? []);
}

/** Takes all that a phone has received, as statuses and methods. */
export async function heard(phone) {
  return (await phone.collect(undefined, 20)).map((message) => message.status ?? message.method);
}

/** Sends an INVITE that forks to these phones. Returns it, and then each phone's copy. */
export async function call(caller, first, ...others) {
  const invite = caller.invite(first.contact, { "X-Fork": others.map((it) => it.contact).join(" ") || null });
  await caller.next(100);
  return [invite, ...(await Promise.all([first, ...others].map((phone) => phone.next("INVITE"))))];
}

/** Lets time pass, and returns the seconds at which the phone received this method or status. */
export async function schedule(site, phone, wanted, seconds) {
  const times = [];
  await site.advance(0);
  for (let time = 0.5; time <= seconds; time += 0.5) {
    await site.clock.advance(500);
    times.push(...(await phone.collect(wanted, 1)).map(() => time));
  }
  return times;
}

/** Lets every timer run out. A reload then shows whether anything still holds on to the script. */
async function expectNothingLeft(site) {
  await site.advance(400_000);
  await site.engine.reload();
  const { timers, transport } = site.engine.sip;
  expect({
    transactions: site.statistic("inuse_transactions"),
    active: site.statistic("active_transactions"),
    timers: timers.size - transport.connectionCount,
    versions: site.statistic("script_versions"),
  }).toEqual({ transactions: 0, active: 0, timers: 0, versions: 1 });
}

const phone =
  (user) =>
  async ({ site }, use) =>
    use(await site.phone(user));

/** Adds three UDP phones, a name server, and a `start` after whose test nothing may be left. */
export const test = base.extend({
  alice: phone("alice"),
  bob: phone("bob"),
  carol: phone("carol"),
  dns: async ({ site: _site }, use) => {
    const server = await new NameServer().open();
    await use(server);
    server.close();
  },
  start: async ({ site, dns }, use) => {
    await use((script = relaying(), modules = {}) =>
      site.start(script, { ...modules, core: { dns_servers: dns.address, ...modules.core } }),
    );
    if (site.engine) await expectNothingLeft(site);
  },
});
