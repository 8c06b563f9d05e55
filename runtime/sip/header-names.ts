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

const USUAL_SPELLINGS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    Via: "via",
    From: "from",
    To: "to",
    "Call-ID": "call-id",
    CSeq: "cseq",
    Contact: "contact",
    "Max-Forwards": "max-forwards",
    "Content-Length": "content-length",
    "Content-Type": "content-type",
    "Record-Route": "record-route",
    Route: "route",
    Expires: "expires",
    "User-Agent": "user-agent",
    Allow: "allow",
    Supported: "supported",
  }),
);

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
export function readHeaderName(written: string): string | undefined {
  const usual = USUAL_SPELLINGS.get(written);
  if (usual !== undefined) return usual;
  const name = written.trimEnd();
  return isToken(name) ? canonicalName(name) : undefined;
}
