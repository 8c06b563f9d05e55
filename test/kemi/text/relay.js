const SCRIPT = `function ksr_request_route() {
  const [code, nextHop] = JSON.parse(decodeURIComponent(KSR.hdr.get("Call-ID").replace(/../g, "%$&")));
  const value = JSON.stringify((0, eval)(code) ?? null);
  KSR.hdr.append_to_reply("X-Value: " + encodeURIComponent(value) + "\\r\\n");
  KSR.setdsturi(nextHop);
  KSR.forward();
  KSR.sl.sl_send_reply(200, "OK");
}`;

/**
 * Starts a server with these modules, and gives a function that runs code on a request from Alice and forwards it to
 * Bob. That resolves to the code's `value`, the request as it `left`, and the `reply`.
 */
export async function startRelay(site, modules, defaults = {}) {
  await site.start(SCRIPT, modules);
  const [alice, bob] = [await site.phone("alice"), await site.phone("bob")];
  async function relay(code, { uri = bob.aor, headers, body = defaults.body } = {}) {
    // In hexadecimal, so that code which searches the message does not find itself.
    const callId = Buffer.from(JSON.stringify([code, bob.contact])).toString("hex");
    const fields = { To: `<${bob.aor}>`, "Call-ID": callId, ...defaults.headers, ...headers };
    const reply = await alice.ask("MESSAGE", uri, fields, body);
    if (!reply.header("X-Value")) throw new Error(reply.line);
    const value = JSON.parse(decodeURIComponent(reply.header("X-Value")));
    return { value, reply, left: await bob.next("MESSAGE") };
  }
  return Object.assign(relay, { alice });
}
