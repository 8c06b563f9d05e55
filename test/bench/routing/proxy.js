// A registrar and a stateful, record-routing proxy. proxy.cfg does the same, step for step.
// It is ES5, as Kamailio's engine knows nothing newer.
/* oxlint-disable no-unused-vars -- the server calls these functions by name */
var BEHIND_NAT = 5;

function ksr_request_route() {
  if (!isAcceptable()) return;
  KSR.force_rport();
  if (KSR.nathelper.nat_uac_test(19) > 0) KSR.setflag(BEHIND_NAT);

  if (KSR.is_CANCEL()) {
    if (KSR.tm.t_check_trans() > 0) forward();
    return;
  }
  if (!KSR.is_ACK() && isRetransmission()) return;

  if (KSR.siputils.has_totag() > 0) routeInDialog();
  else if (!KSR.is_myself_ruri()) KSR.sl.sl_send_reply(403, "Forbidden");
  else if (KSR.is_REGISTER()) register();
  else routeToUser();
}

function isAcceptable() {
  if (/sipcli|scanner|sipvicious/.test(KSR.pv.gete("$ua"))) return false;
  if (KSR.maxfwd.process_maxfwd(10) < 0) {
    KSR.sl.sl_send_reply(483, "Too Many Hops");
    return false;
  }
  return KSR.sanity.sanity_check(1511, 7) > 0;
}

function isRetransmission() {
  if (KSR.tmx.t_precheck_trans() < 0) return KSR.tm.t_check_trans() === 0;
  KSR.tm.t_check_trans();
  return true;
}

function routeInDialog() {
  if (KSR.rr.loose_route() > 0) forward();
  else if (KSR.is_ACK()) KSR.tm.t_check_trans();
  else KSR.sl.sl_send_reply(404, "Not Here");
}

function register() {
  if (KSR.registrar.save("location", 0) < 0) KSR.sl.sl_reply_error();
}

function routeToUser() {
  KSR.hdr.remove("Route");
  KSR.rr.record_route();
  KSR.hdr.append("P-Asserted-Identity: <sip:" + KSR.pv.get("$fU") + "@" + KSR.pv.get("$fd") + ">\r\n");
  if (KSR.registrar.lookup("location") < 0) {
    KSR.sl.send_reply(404, "Not Found");
    return;
  }
  KSR.tm.t_on_reply("markAnswer");
  forward();
}

function forward() {
  if (KSR.tm.t_relay() < 0) KSR.sl.sl_reply_error();
  KSR.x.exit();
}

function markAnswer() {
  if (KSR.pv.get("$rs") === 200) KSR.hdr.append("X-Seen-By: proxy\r\n");
}
