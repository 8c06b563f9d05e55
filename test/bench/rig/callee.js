import { header, ok, ringingAndAnswer } from "./messages.js";
import { Phone } from "./phone.js";

/** Answers every call at once, and repeats the answer until it is acknowledged. */
export class Callee extends Phone {
  receive(text) {
    if (text.startsWith("SIP/")) return super.receive(text);
    const callId = header(text, "Call-ID");
    if (text.startsWith("INVITE")) {
      const [ringing, answer] = ringingAndAnswer(this, text);
      this.send(ringing);
      this.sendUntilSettled(callId, answer, false);
    } else {
      this.settle(callId);
      if (!text.startsWith("ACK")) this.send(ok(text));
    }
  }
}
