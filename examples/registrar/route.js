// A registrar and proxy whose users can call each other, and nobody else.

const REALM = "kemist";
const [QOP_AUTH, OWN_ADDRESS_ONLY] = [1, 1];

export function ksr_request_route() {
  if (KSR.maxfwd.process_maxfwd(70) < 0) refuse(483, "Too Many Hops");
  // 0: a retransmission, or the ACK for a failure. Positive: a CANCEL for a call that rings.
  const transaction = KSR.tm.t_check_trans();
  if (transaction === 0) return;
  if (transaction > 0) return relay();
  if (KSR.siputils.has_totag() > 0) return routeInDialog();
  // These cannot be challenged, and auth_check would let them pass.
  if (KSR.is_ACK() || KSR.is_CANCEL() || KSR.is_PRACK()) refuse(481, "Call/Transaction Does Not Exist");

  authenticate();
  if (KSR.is_REGISTER()) KSR.registrar.save("location", 0);
  else routeToUser();
}

KSR.event_route("usrloc:contact-expired", (event) => {
  KSR.info(`${event.aor} is no longer reachable at ${event.contact}`);
});

function authenticate() {
  if (KSR.auth_db.auth_check(REALM, "subscriber", OWN_ADDRESS_ONLY) < 0) {
    KSR.auth.auth_challenge(REALM, QOP_AUTH);
    KSR.x.exit();
  }
  KSR.auth.consume_credentials();
}

function routeToUser() {
  if (KSR.registrar.lookup("location") < 0) refuse(404, "Not Found");
  KSR.hdr.remove("Route");
  if (KSR.is_INVITE() || KSR.is_SUBSCRIBE() || KSR.is_REFER()) {
    KSR.rr.record_route();
    KSR.rr.sign_route();
  }
  relay();
}

// Anybody can make up a To tag and a Route, so only dialogs that a user began are followed.
function routeInDialog() {
  if (KSR.rr.is_route_signed() < 0 || KSR.rr.loose_route() < 0) refuse(481, "Call/Transaction Does Not Exist");
  relay();
}

function relay() {
  if (KSR.tm.t_relay() < 0) KSR.sl.sl_reply_error();
}

function refuse(status, reason) {
  KSR.sl.send_reply(status, reason);
  KSR.x.exit();
}
