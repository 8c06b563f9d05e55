import { createHash } from "node:crypto";

export const REALM = "example.test";
export const hash = (text, algorithm = "md5") => createHash(algorithm).update(text).digest("hex");

/** A script that answers 200 if the check passes and challenges if not. Either reply reports the code and `shown`. */
export function guardedBy(check, { flags = 0, shown = "null" } = {}) {
  return `function ksr_request_route() {
    const code = ${check};
    KSR.hdr.append_to_reply("X-Code: " + code + "\\r\\nX-Shown: " + JSON.stringify(${shown}) + "\\r\\n");
    if (code < 0) KSR.auth.auth_challenge("${REALM}", ${flags});
    else KSR.sl.sl_send_reply(200, "OK");
  }`;
}

export const codeOf = (reply) => Number(reply.header("X-Code"));
export const shownBy = (reply) => JSON.parse(reply.header("X-Shown"));

/** Sends a request, and again with the answer to its challenge. */
export async function signIn(phone, password, { method = "OPTIONS", uri = phone.aor, user, headers } = {}) {
  const challenge = await phone.ask(method, uri, headers);
  return phone.ask(method, uri, { ...headers, ...phone.credentials(challenge, method, uri, password, { user }) });
}
