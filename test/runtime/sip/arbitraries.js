import * as fc from "fast-check";

export const word = fc.stringMatching(/^[a-z][a-z0-9]{0,7}$/);
export const host = fc.oneof(
  word.map((name) => `${name}.test`),
  fc.ipV4(),
);
export const port = fc.integer({ min: 1, max: 65535 });
export const bytes = fc.uint8Array({ maxLength: 60 }).map((array) => Buffer.from(array));

const PIECES = [
  '"',
  "\\",
  "<",
  ">",
  ";",
  ",",
  ":",
  "@",
  "=",
  " ",
  "%",
  "[",
  "\0",
  "\r",
  "\n",
  "\r\n",
  "\r\n ",
  "\r\n\r\n",
  "\xff",
  "9999999999",
  "sip:",
  ";tag=",
  "Route: ",
  "l: 1\r\n",
];

/** Text that is rich in what means something to the parsers. */
export const noise = fc.array(fc.oneof(fc.constantFrom(...PIECES), word), { maxLength: 12 }).map((it) => it.join(""));

/** Lists of changes for `mutated`. */
export const mutations = fc.array(
  fc.record({ at: fc.noBias(fc.nat(9999)), cut: fc.nat(6), piece: fc.constantFrom("", ...PIECES) }),
  { minLength: 1, maxLength: 3 },
);

export function mutated(original, changes) {
  let text = original.toString("latin1");
  for (const { at, cut, piece } of changes) {
    const position = at % text.length;
    text = text.slice(0, position) + piece + text.slice(position + cut);
  }
  return Buffer.from(text, "latin1");
}

/** Well-formed requests and responses, in long or compact form, folded or not. */
export const message = fc
  .record({
    method: fc.constantFrom("INVITE", "MESSAGE", "FOO"),
    status: fc.option(fc.integer({ min: 100, max: 699 })),
    vias: fc.array(fc.tuple(host, port, word), { minLength: 1, maxLength: 3 }),
    users: fc.tuple(word, word),
    domain: host,
    name: fc.constantFrom("", "Al Ice ", '"A <b>; c, \\"d\\"" '),
    tag: word,
    sequence: fc.nat(),
    isCompact: fc.boolean(),
    joinsVias: fc.boolean(),
    space: fc.constantFrom("", " ", "\t ", "\r\n "),
    body: fc.constantFrom("", "text", "\r\n\r\nOPTIONS sip:a SIP/2.0\r\n\r\n"),
  })
  .map(({ method, status, vias, users, domain, name, tag, sequence, isCompact, joinsVias, space, body }) => {
    const line = (long, short, value) => `${isCompact ? short : long}:${space}${value}\r\n`;
    const values = vias.map((via) => `SIP/2.0/UDP ${via[0]}:${via[1]};branch=z9hG4bK${via[2]}`);
    return [
      status ? `SIP/2.0 ${status} Some Reason\r\n` : `${method} sip:${users[1]}@${domain} SIP/2.0\r\n`,
      ...(joinsVias ? [values.join(", ")] : values).map((value) => line("Via", "v", value)),
      line("From", "f", `${name}<sip:${users[0]}@${domain}>;tag=${tag}`),
      line("To", "t", `<sip:${users[1]}@${domain};user=phone>`),
      line("Call-ID", "i", `${tag}@${domain}`),
      line("CSeq", "cseq", `${sequence} ${method}`),
      line("Content-Length", "l", body.length),
      `\r\n${body}`,
    ].join("");
  });
