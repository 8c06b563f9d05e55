export const NOTIFIER = `function ksr_request_route() {
  if (KSR.is_PUBLISH()) KSR.presence.handle_publish();
  else KSR.presence.handle_subscribe();
}`;

/** Subscribes to Bob, and returns the first NOTIFY. */
export async function watchBob(phone, Event) {
  await phone.ask("SUBSCRIBE", "sip:bob@example.test", { Event });
  return phone.answer("NOTIFY");
}
