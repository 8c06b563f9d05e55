// A presence server with XCAP and buddy lists. Users publish only their own state, and reach only their own documents.

const DOMAIN = "example.test";
const REALM = "kemist";
const [QOP_AUTH, OWN_ADDRESS_ONLY] = [1, 1];
const NOT_A_LIST = 10; // rls.to_presence_code

export function ksr_request_route() {
  if (KSR.tm.t_check_trans() === 0) return;
  if (!KSR.is_PUBLISH() && !KSR.is_SUBSCRIBE()) refuse(501, "Not Implemented");
  if (KSR.auth_db.auth_check(REALM, "subscriber", OWN_ADDRESS_ONLY) < 0)
    return KSR.auth.auth_challenge(REALM, QOP_AUTH);
  // auth_check has compared only the users. A request within a dialog is addressed to this server's Contact.
  const isInDialog = KSR.is_SUBSCRIBE() && KSR.siputils.has_totag() > 0;
  if (KSR.pv.get("$fd") !== DOMAIN || (!isInDialog && KSR.pv.get("$rd") !== DOMAIN)) refuse(403, "Wrong Domain");

  KSR.tm.t_newtran();
  if (KSR.is_PUBLISH()) KSR.presence.handle_publish();
  else if (KSR.rls.handle_subscribe() === NOT_A_LIST) KSR.presence.handle_subscribe();
}

KSR.event_route("xhttp:request", ({ method, url }) => {
  if (KSR.auth_db.www_authenticate(REALM, "subscriber") < 0) return KSR.auth.www_challenge(REALM, QOP_AUTH);
  const user = `sip:${KSR.pv.get("$au")}@${DOMAIN}`;
  KSR.pv.sets("$xcapuri(u=>data)", url);
  const isForEveryone = method === "GET" && KSR.pv.get("$xcapuri(u=>auid)") === "xcap-caps";
  if (!isForEveryone && KSR.pv.get("$xcapuri(u=>xuid)") !== user) refuse(403, "Forbidden");

  if (method === "GET") KSR.xcap_server.xcaps_get(user, url);
  else if (method === "PUT") KSR.xcap_server.xcaps_put(user, url, KSR.pv.gete("$rb"));
  else if (method === "DELETE") KSR.xcap_server.xcaps_del(user, url);
  else refuse(501, "Not Implemented");
});

function refuse(status, reason) {
  KSR.sl.send_reply(status, reason);
  KSR.x.exit();
}
