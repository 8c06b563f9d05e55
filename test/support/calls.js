import { expect } from "vitest";

/** Registers, and answers the challenge that must come. Returns the final reply. */
export async function registerWith(phone, password) {
  const challenge = await phone.register();
  expect(challenge.status).toBe(401);
  return phone.register(phone.credentials(challenge, "REGISTER", `sip:${phone.domain}`, password));
}

/** A whole call through a record-routing proxy. With a password, the INVITE must be challenged first. */
export async function carryCall(caller, callee, password) {
  let invite = caller.invite(callee.aor);
  if (password) {
    const challenge = await caller.final(invite);
    expect(challenge.status).toBe(407);
    caller.acknowledge(invite, challenge);
    invite = caller.invite(callee.aor, caller.credentials(challenge, "INVITE", callee.aor, password));
  }
  const request = await callee.answer("INVITE");
  const answer = await caller.final(invite);
  expect(answer.status).toBe(200);
  caller.within(answer, "ACK");
  await callee.next("ACK");
  const bye = caller.within(answer, "BYE");
  await callee.answer("BYE");
  expect((await caller.final(bye)).status).toBe(200);
  return request;
}
