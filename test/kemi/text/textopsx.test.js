import { expect } from "vitest";
import { test } from "../../support/site.js";
import { startRelay } from "./relay.js";

const start = (site) => startRelay(site, { textopsx: {}, maxfwd: {}, rr: {} });

test("applied changes can be read, and leave once", async ({ site }) => {
  const relay = await start(site);
  const { value, left } = await relay(`
    KSR.hdr.rmappend("Contact", "X-New: 1\\r\\n");
    KSR.seturi("sip:carol@example.test");
    [KSR.textopsx.msg_apply_changes(), KSR.hdr.get("X-New"), KSR.hdr.get("Contact"), KSR.pv.get("$ou")]`);
  expect(value).toEqual([1, "1", null, "sip:carol@example.test"]);
  expect([left.uri, left.headers("X-New")]).toEqual(["sip:carol@example.test", ["1"]]);
});

test.for([
  [70, "68"],
  [null, "9"],
])("Max-Forwards %s is lowered again after the changes are applied", async ([initial, expected], { site }) => {
  const relay = await start(site);
  const code = `KSR.maxfwd.process_maxfwd(10); KSR.textopsx.msg_apply_changes(); KSR.maxfwd.process_maxfwd(10)`;
  const { left } = await relay(code, { headers: { "Max-Forwards": initial } });
  expect(left.headers("Max-Forwards")).toEqual([expected]);
});

test("after record_route the changes wait for the request to leave", async ({ site }) => {
  const relay = await start(site);
  const { value, left } = await relay(
    `KSR.rr.record_route(); [KSR.textopsx.msg_apply_changes(), KSR.hdr.get("Record-Route")]`,
  );
  expect(value).toEqual([-1, null]);
  expect(left.headers("Record-Route")).toHaveLength(1);
  expect(site.log.join("\n")).toContain("apply the changes before adding it");
});

test("changes that break the message are not applied", async ({ site }) => {
  const relay = await start(site);
  const { value } = await relay(`KSR.hdr.remove("From"); [KSR.textopsx.msg_apply_changes(), KSR.pv.get("$fU")]`);
  expect(value).toEqual([-1, "alice"]);
  expect(site.log.join("\n")).toContain("Missing or Malformed From");
});

test("changes to a reply are applied in the reply route", async ({ site }) => {
  await site.start(`
    function ksr_request_route() { KSR.tm.t_relay(); }
    function ksr_reply_route() {
      KSR.hdr.append("X-First: 1\\r\\n");
      KSR.textopsx.msg_apply_changes();
      KSR.hdr.append("X-Second: " + KSR.hdr.get("X-First") + "\\r\\n");
    }`);
  const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
  const [reply] = await Promise.all([alice.ask("MESSAGE", bob.contact), bob.answer("MESSAGE")]);
  expect([reply.headers("X-First"), reply.headers("X-Second"), reply.values("Via").length]).toEqual([["1"], ["1"], 1]);
});
