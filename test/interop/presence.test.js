import { dirname } from "node:path";
import { expect } from "vitest";
import { test } from "../support/process.js";
import { freePort } from "../support/site.js";
import { Baresip } from "./baresip.js";
import { installed } from "./debian.js";

const SCRIPT = `function ksr_request_route() {
  if (KSR.is_REGISTER()) KSR.registrar.save("location", 0);
  else if (KSR.is_PUBLISH()) KSR.presence.handle_publish();
  else KSR.presence.handle_subscribe();
}`;
const CONFIGURATION = 'modules:\n  presence_xml:\n    force_active: true\n  mwi:\n    vmexten: "*97"\n';

/** A registered baresip without audio, which publishes its status and watches its contacts and its mailbox. */
async function startPhone(shell, user, contacts) {
  const { site } = shell;
  const [server, controlPort] = [`${site.host}:${site.port}`, await freePort()];
  const config = [
    "sip_listen 127.0.0.1:0",
    "net_interface 127.0.0.1",
    "module_path /usr/lib/baresip/modules",
    `ctrl_tcp_listen 127.0.0.1:${controlPort}`,
    ...["menu", "ctrl_tcp", "contact", "mwi"].map((name) => `module_app ${name}.so`),
  ];
  site.write(`${user}/contacts`, contacts.map((name) => `<sip:${name}@${server}>;presence=p2p\n`).join(""));
  const folder = dirname(site.write(`${user}/config`, `${config.join("\n")}\n`));
  const program = shell.start(installed("/usr/bin/baresip", "baresip-core"), ["-4", "-s", "-f", folder]);
  await program.prints("baresip is ready");
  const phone = new Baresip(user, server, controlPort);
  // The account comes late: baresip 1.0 subscribes in an endless loop if it is registered within 1 ms of loading mwi.
  phone.command("uanew", `<sip:${user}@${server}>;regint=600;pubint=600`);
  await program.prints("\nNOTIFY ");
  phone.command("insmod", "presence.so");
  return { phone, program };
}

test("baresip sees another's status change, and its own waiting messages", async ({ site, shell }) => {
  site.write("route.js", SCRIPT);
  const server = await shell.serve(site.write("kemist.yaml", CONFIGURATION));
  const [alice, bob] = [await startPhone(shell, "alice", ["bob"]), await startPhone(shell, "bob", [])];
  await bob.program.prints("\nSIP-ETag: ");

  bob.phone.command("presence_online");
  await alice.program.prints(/<basic>open<\/basic>\s*<\/status>\s*<contact>sip:bob/);
  bob.phone.command("presence_offline");
  await alice.program.prints(/changed status from .*Online.* to .*Offline/);
  bob.phone.command("presence_online");
  await alice.program.prints(/changed status from .*Offline.* to .*Online/);

  await shell.kemist("mwi", "notify", "alice", site.host, "3", "5").succeeds();
  expect((await alice.phone.next("MWI_NOTIFY")).param).toBe(
    `Messages-Waiting: yes\r\nMessage-Account: sip:*97@${site.host}\r\nVoice-Message: 3/5 (0/0)\r\n`,
  );
  expect(await server.stop()).toBe(0);
  expect(server.stderr).not.toMatch(/ERROR|WARNING/);
});
