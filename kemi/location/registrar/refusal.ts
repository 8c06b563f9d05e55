/** Why a REGISTER changes nothing, with the reply that says so. */
export class Refusal {
  readonly status: number;
  readonly reason: string;
  /** For the P-Registrar-Error header. Monitoring matches on it, so Kamailio's cases have Kamailio's labels. */
  readonly label: string;
  readonly headers: string;

  constructor(status: number, reason: string, label: string, headers = "") {
    this.status = status;
    this.reason = reason;
    this.label = label;
    this.headers = headers;
  }
}

function badRequest(label: string): Refusal {
  return new Refusal(400, "Bad Request", label);
}

export const BAD_ADDRESS = badRequest("Error while parsing AOR");
export const BAD_CONTACT = badRequest("Contact parse error");
export const BAD_PATH = badRequest("Path parse error");
export const BAD_Q = badRequest("Invalid q param in contact");
export const BAD_REG_ID = badRequest("Invalid reg-id param in contact");
export const SEVERAL_FLOWS = badRequest("reg-id used and more than 1 contact");
export const STAR_WITH_EXPIRY = badRequest("* used in contact and expires is not zero");
export const STAR_WITH_OTHERS = badRequest("* used in contact and more than 1 contact");
export const CONTACT_TOO_LONG = badRequest("Contact/received too long");
export const CALL_ID_TOO_LONG = badRequest("Callid too long");
export const OLD_CSEQ = badRequest("Invalid CSeq number");
export const OUTBOUND_UNSUPPORTED = new Refusal(
  420,
  "Bad Extension",
  "No support for Outbound on server",
  "Unsupported: outbound\r\n",
);
export const OUTBOUND_REQUIRED = new Refusal(
  421,
  "Extension Required",
  "No support for Outbound indicated",
  "Require: outbound\r\n",
);
export const FIRST_HOP_LACKS_OUTBOUND = new Refusal(
  439,
  "First Hop Lacks Outbound Support",
  "No support for Outbound on edge proxy",
);
export const ADDRESS_TOO_LONG = new Refusal(500, "Server Internal Error", "Address Of Record too long");
export const STORAGE_FAILED = new Refusal(500, "Server Internal Error", "Location table failed");
export const TOO_MANY_CONTACTS = new Refusal(503, "Service Unavailable", "Too many registered contacts");

export function tooBrief(minimum: number): Refusal {
  return new Refusal(423, "Interval Too Brief", "Interval too brief", `Min-Expires: ${minimum}\r\n`);
}

export function pathUnsupported(path: string): Refusal {
  return new Refusal(
    420,
    "Bad Extension",
    "No support for found Path indicated",
    `Unsupported: path\r\nPath: ${path}\r\n`,
  );
}
