import { expect } from "vitest";
import { loadSettings } from "../../../kemi/config/load.ts";
import { test } from "../../support/site.js";

const SCRIPT = `function ksr_request_route() {
  if (KSR.is_REGISTER()) KSR.registrar.save("location", 0);
  else KSR.sl.sl_send_reply(200, KSR.kx.get_def("SITE"));
}`;

const FILES = {
  "kemist.yaml": `listen: udp:127.0.0.1:@PORT@
children: 4
defines: { SITE: berlin }
modules:
  registrar: { max_expires: 90 }`,
  "kamailio.cfg": `#!define SITE berlin
children=4
listen=udp:127.0.0.1:@PORT@
loadmodule "sl.so"
loadmodule "kemix.so"
loadmodule "usrloc.so"
loadmodule "registrar.so"
modparam("registrar", "max_expires", 90)
loadmodule "app_jsdt.so"
modparam("app_jsdt", "load", "route.js")
cfgengine "jsdt"`,
};

const BINDING = { Contact: "<sip:alice@127.0.0.1:5999>", Expires: "600" };

test.for(Object.keys(FILES))("a server runs as its %s says", async (name, { site }) => {
  site.write("route.js", SCRIPT);
  await site.startWith(await loadSettings(site.write(name, FILES[name])));
  const alice = await site.phone("alice");
  expect((await alice.ask("OPTIONS", "sip:example.test")).line).toBe("SIP/2.0 200 berlin");
  expect((await alice.ask("REGISTER", "sip:example.test", BINDING)).header("Contact")).toContain("expires=90");
  expect(site.log.filter((line) => line.includes(`${name}:2  children has no effect`))).toHaveLength(1);
});

test("a script alone stores its bindings beside itself", async ({ site }) => {
  const listen = { name: "listen", value: `udp:127.0.0.1:${site.port}`, where: "--listen" };
  const settings = await loadSettings(site.write("route.js", SCRIPT));
  await site.startWith({ ...settings, modules: new Map([["core", [listen]]]) });
  await (await site.phone("alice")).ask("REGISTER", "sip:example.test", BINDING);
  expect(site.sql("select contact from location")).toEqual([{ contact: "sip:alice@127.0.0.1:5999" }]);
});
