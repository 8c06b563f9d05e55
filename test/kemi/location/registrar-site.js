/** Scripts and shorthands that the tests of the registrar and usrloc share. */

/** Answers an OPTIONS with what the expression in `probe` gives, and a REGISTER with `save`, whose code it logs. */
export function script({ save = 'R.save("location")', probe = "aimed()", more = "" } = {}) {
  return `const R = KSR.registrar;
    const get = (name) => KSR.pv.get(name);
    function branches() {
      return Array.from({ length: get("$branch(count)") ?? 0 }, (_, index) => get("$(branch(uri)[" + index + "])"));
    }
    function aimed() {
      const code = R.lookup("location");
      return code < 0 ? code : [get("$ru"), ...branches()];
    }
    function ksr_request_route() {
      if (KSR.is_REGISTER()) return KSR.info("saved " + JSON.stringify(${save}));
      if (KSR.is_INVITE()) return R.lookup("location") > 0 ? KSR.tm.t_relay() : KSR.sl.send_reply(404, "Not Found");
      const value = ${probe};
      KSR.hdr.append_to_reply("X-Value: " + JSON.stringify(value) + "\\r\\n");
      KSR.sl.sl_send_reply(200, "OK");
    }
    ${more}`;
}

/** Starts a server with that script, and returns bob's phone. */
export async function startRegistrar(site, { save, probe, more, ...modules } = {}) {
  await site.start(script({ save, probe, more }), modules);
  return site.phone("bob");
}

export async function probe(phone, uri = phone.aor, headers = {}, method = "OPTIONS") {
  return JSON.parse((await phone.ask(method, uri, headers)).header("X-Value"));
}

/** The values that the script logged after a word. */
export function logged(site, word) {
  return site.log.flatMap((line) => new RegExp(`: ${word} (.*)`).exec(line)?.slice(1) ?? []).map((v) => JSON.parse(v));
}

export const DEVICE = '+sip.instance="<urn:uuid:1>"';
