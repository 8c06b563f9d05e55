export const BOB = "sip:bob@example.test";
export const PIDF = { Event: "presence", "Content-Type": "application/pidf+xml", Expires: 600 };
export const WATCH = { Event: "presence", Expires: 600 };

/** Serves presence, and answers an OPTIONS with what the function that it names returns. */
export const SCRIPT = `function ksr_request_route() {
  if (KSR.is_PUBLISH()) return KSR.presence.handle_publish_uri(KSR.hdr.gete("Sender"));
  if (KSR.is_SUBSCRIBE()) return KSR.presence.handle_subscribe();
  const [name, a, b, c, d] = JSON.parse(KSR.hdr.get("X-Call"));
  let result;
  if (name === "auth_status") result = KSR.presence.pres_auth_status(a, b);
  if (name === "has_subscribers") result = KSR.presence.pres_has_subscribers(a, b);
  if (name === "refresh_watchers") result = KSR.presence.pres_refresh_watchers(a, b, c);
  if (name === "refresh_watchers_file") result = KSR.presence.pres_refresh_watchers_file(a, b, c, d, "index");
  if (name === "update_watchers") result = KSR.presence.pres_update_watchers(a, b);
  if (name === "add_package") result = KSR.presence.add_package(a, b);
  if (name === "check_basic") result = KSR.presence_xml.pres_check_basic(a, b);
  if (name === "check_activities") result = KSR.presence_xml.pres_check_activities(a, b);
  KSR.sl.sl_send_reply(200, String(result));
}`;

/** Starts a presence server that is open to all, unless `presence_xml` says otherwise. Returns Alice and Bob. */
export async function start(site, presence = {}, presence_xml = { force_active: 1 }, script = SCRIPT) {
  await site.start(script, { presence, presence_xml });
  return { alice: await site.phone("alice"), bob: await site.phone("bob") };
}

export async function call(phone, ...nameAndArguments) {
  return Number((await phone.ask("OPTIONS", BOB, { "X-Call": JSON.stringify(nameAndArguments) })).reason);
}

export function pidf(basic, id = "t1", more = "") {
  const prefixes = 'xmlns:d="urn:ietf:params:xml:ns:pidf:data-model" xmlns:r="urn:ietf:params:xml:ns:pidf:rpid"';
  const tuple = `<tuple id="${id}"><status><basic>${basic}</basic></status></tuple>`;
  return `<presence xmlns="urn:ietf:params:xml:ns:pidf" ${prefixes} entity="${BOB}">${tuple}${more}</presence>`;
}

/** A PUBLISH of Bob's. `previous` is the answer to the one that it modifies. */
export function publish(phone, body, previous, headers) {
  return phone.ask("PUBLISH", BOB, { ...PIDF, "SIP-If-Match": previous?.header("SIP-ETag"), ...headers }, body);
}

/** Subscribes to Bob, and accepts the first NOTIFY. */
export async function subscribe(phone, headers) {
  const accepted = await phone.ask("SUBSCRIBE", BOB, { ...WATCH, ...headers });
  return { accepted, notify: await phone.answer("NOTIFY") };
}

export function resubscribe(phone, accepted, headers) {
  return phone.final(phone.within(accepted, "SUBSCRIBE", { ...WATCH, ...headers }));
}

export const stateOf = (notify) => notify.header("Subscription-State").replace(/;expires=\d+/, "");
export const cseqOf = (notify) => parseInt(notify.header("CSeq"));

/** Each tuple as `id:basic`. */
export function tuplesOf({ body }) {
  return [...body.matchAll(/tuple [^>]*id="(\w+)".*?basic>(\w+)/g)].map(([, id, basic]) => `${id}:${basic}`);
}
