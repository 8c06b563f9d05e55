import * as fc from "fast-check";
import { expect } from "vitest";
import { aggregateDialogs, validateDialogInfo } from "../../../../kemi/presence/mwi/dialog-info.ts";
import { escapeXml, readXml } from "../../../../kemi/presence/xcap/xml.ts";
import { test } from "../../../support/site.js";
import { NOTIFIER, watchBob } from "./notifier.js";

const NAMESPACE = "urn:ietf:params:xml:ns:dialog-info";
const DIALOG = { Event: "dialog", "Content-Type": "application/dialog-info+xml" };

const call = (id, state, callId = id) => `<dialog id="${id}" call-id="${callId}"><state>${state}</state></dialog>`;
const info = (...calls) =>
  `<dialog-info xmlns="${NAMESPACE}" version="7" state="partial" entity="sip:b@b">${calls.join("")}</dialog-info>`;
const statesOf = ({ body }) => [...body.matchAll(/<state>(\w+)</g)].map((match) => match[1]);
const versionOf = ({ body }) => Number(readXml(body).documentElement.getAttribute("version"));

async function start(site, parameters = {}) {
  await site.start(NOTIFIER, { presence_dialoginfo: parameters });
  const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
  const publish = (body, headers) => bob.ask("PUBLISH", bob.aor, { ...DIALOG, ...headers }, body);
  return { alice, publish };
}

test("the calls of all devices make one full document, whose version each subscription counts", async ({ site }) => {
  const { alice, publish } = await start(site);
  await publish(info(call("1", "confirmed", "desk")));
  expect((await watchBob(alice, "dialog")).body).toContain('version="0" state="full" entity="sip:bob@example.test"');
  await publish(info(call("1", "early", "mobile")));
  const second = await alice.answer("NOTIFY");
  expect([second.header("Content-Type"), versionOf(second)]).toEqual([DIALOG["Content-Type"], 1]);
  expect(statesOf(second).sort()).toEqual(["confirmed", "early"]);
  expect(versionOf(await watchBob(await site.phone("carol"), "dialog"))).toBe(0);
});

test("a later publication about the same call outranks the earlier", async ({ site }) => {
  const { alice, publish } = await start(site);
  for (const state of ["confirmed", "terminated"]) await publish(info(call("a", state)));
  expect(statesOf(await watchBob(alice, "dialog"))).toEqual(["terminated"]);
});

test.for([
  ["with a terminated body", info(call("a", "terminated"))],
  ["without a body", ""],
])("a publication that is removed %s leaves no live call", async ([, body], { site }) => {
  const { alice, publish } = await start(site);
  const published = await publish(info(call("a", "confirmed")));
  expect(statesOf(await watchBob(alice, "dialog"))).toEqual(["confirmed"]);
  expect((await publish(body, { "SIP-If-Match": published.header("SIP-ETag"), Expires: 0 })).status).toBe(200);
  expect(statesOf(await alice.answer("NOTIFY"))).toEqual(["terminated"]);
  expect((await publish("", { "SIP-If-Match": published.header("SIP-ETag") })).status).toBe(412);
  expect(statesOf(await watchBob(await site.phone("carol"), "dialog"))).not.toContain("confirmed");
});

test("force_single_dialog prefers a ringing call, and force_dummy_dialog stands in for none", async ({ site }) => {
  const { alice, publish } = await start(site, { force_single_dialog: 1, force_dummy_dialog: 1 });
  expect(statesOf(await watchBob(alice, "dialog"))).toEqual(["terminated"]);
  await publish(info(call("a", "confirmed"), call("b", "trying")));
  expect(statesOf(await alice.answer("NOTIFY"))).toEqual(["confirmed"]);
  await publish(info(call("c", "early"), call("d", "terminated")));
  expect(statesOf(await alice.answer("NOTIFY"))).toEqual(["early"]);
});

test("a shared line is an event of its own", async ({ site }) => {
  const { alice, publish } = await start(site, { default_expires: 900 });
  expect((await publish(info(call("a", "early")), { Event: "dialog;sla" })).header("Expires")).toBe("900");
  const notify = await watchBob(alice, "dialog;sla");
  expect([notify.header("Event"), statesOf(notify)]).toEqual(["dialog;sla", ["early"]]);
  expect((await watchBob(alice, "dialog")).body).toBe("");
});

test("presence_xml may serve shared lines instead", async ({ site }) => {
  await site.start(NOTIFIER, { presence_dialoginfo: {}, presence_xml: { disable_bla: 0 } });
  expect((await watchBob(await site.phone("alice"), "dialog;sla")).header("Event")).toBe("dialog;sla");
});

test("UTF-16 with prefixes reads like the plain form, and extensions are kept", async ({ site }) => {
  const { alice, publish } = await start(site);
  const body = `\ufeff<d:dialog-info xmlns:d="${NAMESPACE}" xmlns:x="urn:x"><d:dialog id="é">
    <d:state>early</d:state><x:line>2</x:line></d:dialog></d:dialog-info>`;
  await publish(Buffer.from(body, "utf16le"));
  expect((await watchBob(alice, "dialog")).body).toContain(
    '<dialog id="é"><state>early</state><x:line xmlns:x="urn:x">2</x:line></dialog>',
  );
});

test("a bad document is refused and changes nothing", async ({ site }) => {
  const { alice, publish } = await start(site);
  await watchBob(alice, "dialog");
  for (const body of [info().slice(0, -3), `<!DOCTYPE dialog-info>${info()}`, "<presence/>"]) {
    expect((await publish(body)).status).toBe(400);
  }
  expect(await alice.collect()).toEqual([]);
});

test("whatever is accepted aggregates to well-formed XML", async () => {
  const inserted = fc.oneof(fc.string(), fc.string().map(escapeXml));
  await fc.assert(
    fc.property(inserted, fc.nat(170), (text, at) => {
      const whole = info(call("a", "early"));
      const body = validateDialogInfo(whole.slice(0, at) + text + whole.slice(at));
      if (typeof body !== "string") expect(body.status).toBe(400);
      else expect(versionOf({ body: aggregateDialogs("sip:a&b@c", [body], body, {}) })).toBe(0);
    }),
  );
});
