const COMPACT_FORMS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    a: "accept-contact",
    b: "referred-by",
    c: "content-type",
    d: "request-disposition",
    e: "content-encoding",
    f: "from",
    i: "call-id",
    j: "reject-contact",
    k: "supported",
    l: "content-length",
    m: "contact",
    o: "event",
    r: "refer-to",
    s: "subject",
    t: "to",
    u: "allow-events",
    v: "via",
    x: "session-expires",
    y: "identity",
  }),
);

/** As most senders write them, grouped by their first letter. */
const USUAL_NAMES: { readonly written: string; readonly name: string }[][] = [];
for (const [written, name] of Object.entries({
  Via: "via",
  From: "from",
  To: "to",
  "Call-ID": "call-id",
  CSeq: "cseq",
  Contact: "contact",
  "Content-Length": "content-length",
  "Content-Type": "content-type",
  "Max-Forwards": "max-forwards",
  "Record-Route": "record-route",
  Route: "route",
  Expires: "expires",
  "User-Agent": "user-agent",
  Allow: "allow",
  Authorization: "authorization",
  Supported: "supported",
})) {
  (USUAL_NAMES[written.charCodeAt(0)] ??= []).push({ written, name });
}

const TOKEN = /^[\w.!%*+`'~-]+$/;

export function isToken(text: string): boolean {
  return TOKEN.test(text);
}

/** The name under which a message indexes a header: in lower case, and in full where the form is compact. */
export function canonicalName(name: string): string {
  const lowerCase = name.toLowerCase();
  return lowerCase.length === 1 ? (COMPACT_FORMS.get(lowerCase) ?? lowerCase) : lowerCase;
}

/** The canonical form of what stands before a header's colon, or undefined if that is no header name. */
export function readHeaderName(text: string, start: number, end: number): string | undefined {
  for (const { written, name } of USUAL_NAMES[text.charCodeAt(start)] ?? []) {
    if (written.length === end - start && text.startsWith(written, start)) return name;
  }
  const name = text.slice(start, end).trimEnd();
  return isToken(name) ? canonicalName(name) : undefined;
}
