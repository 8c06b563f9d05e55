import type { ResponseContent } from "../../../runtime/sip/compose.ts";
import { escapeXml, XML_DECLARATION } from "./xml.ts";

export const ERROR_NAMESPACE = "urn:ietf:params:xml:ns:xcap-error";

/** The conditions of RFC 4825 §11. */
type Condition =
  | "not-well-formed"
  | "not-xml-frag"
  | "not-xml-att-value"
  | "not-utf-8"
  | "no-parent"
  | "cannot-insert"
  | "cannot-delete"
  | "schema-validation-error"
  | "uniqueness-failure"
  | "constraint-failure";

/** Ends an XCAP request with a response that is no success. Its message is the reason phrase. */
export class Refusal extends Error {
  readonly status: number;
  readonly content: ResponseContent;

  constructor(status: number, reason: string, content: ResponseContent = {}) {
    super(reason);
    this.status = status;
    this.content = content;
  }
}

export function notFound(): Refusal {
  return new Refusal(404, "Not found");
}

/** `details` is XML. */
export function conflict(condition: Condition, phrase: string, details = ""): Refusal {
  const report = `<${condition} phrase="${escapeXml(phrase)}">${details}</${condition}>`;
  return new Refusal(409, "Conflict", {
    headers: "Content-Type: application/xcap-error+xml\r\n",
    body: `${XML_DECLARATION}<xcap-error xmlns="${ERROR_NAMESPACE}">${report}</xcap-error>\n`,
  });
}
