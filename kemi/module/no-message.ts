import { parseMessage } from "../../runtime/sip/parse.ts";

/** What an event that has no message of its own works on. */
export const NO_MESSAGE = parseMessage(
  "OPTIONS sip:you@kemist.invalid SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1\r\nFrom: <sip:you@kemist.invalid>;tag=123\r\n" +
    "To: <sip:you@kemist.invalid>\r\nCall-ID: 123\r\nCSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n",
)!;
