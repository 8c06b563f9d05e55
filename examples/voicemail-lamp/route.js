// A registrar whose users can watch their own mailbox. "kemist mwi notify" or a voicemail server lights the lamps.

const REALM = "kemist";
const [QOP_AUTH, OWN_ADDRESS_ONLY] = [1, 1];

export function ksr_request_route() {
  if (KSR.maxfwd.process_maxfwd(70) < 0) return KSR.sl.send_reply(483, "Too Many Hops");
  if (KSR.is_ACK() || KSR.tm.t_check_trans() === 0) return;

  if (KSR.is_REGISTER()) return isUser() && KSR.registrar.save("location", 0);
  if (!KSR.is_method_in("SPN")) return KSR.sl.send_reply(501, "Not Implemented");
  if (KSR.hdr.gete("Event").split(";")[0].trim() !== "message-summary") return KSR.sl.send_reply(489, "Bad Event");
  if (KSR.is_SUBSCRIBE()) return isUser() && subscribe();

  if (KSR.pv.get("$si") !== KSR.kx.get_def("VOICEMAIL_SERVER")) return KSR.sl.send_reply(403, "Forbidden");
  if (KSR.is_PUBLISH()) KSR.presence.handle_publish();
  else relayNotify();
}

/** Challenges whoever has not proved it. */
function isUser() {
  if (KSR.auth_db.auth_check(REALM, "subscriber", OWN_ADDRESS_ONLY) > 0) return true;
  KSR.auth.auth_challenge(REALM, QOP_AUTH);
  return false;
}

function subscribe() {
  // A refresh is addressed to this server, and its dialog tells the mailbox.
  const isRefresh = KSR.siputils.has_totag() > 0;
  if (isRefresh || KSR.pv.get("$rU") === KSR.pv.get("$fU")) KSR.presence.handle_subscribe();
  else KSR.sl.send_reply(403, "Not Your Mailbox");
}

// The voicemail server took the dialog from active_watchers, and leaves finding the phone to the registrar.
function relayNotify() {
  if (KSR.registrar.lookup("location") < 0) KSR.sl.send_reply(404, "Not Found");
  else if (KSR.tm.t_relay() < 0) KSR.sl.sl_reply_error();
}
