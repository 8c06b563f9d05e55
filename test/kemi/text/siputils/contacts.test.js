import { expect } from "vitest";
import { test } from "../../../support/site.js";
import { startRelay } from "../relay.js";

test.for([
  [
    `encode_contact("e", "proxy")`,
    '"A" <sip:u:p@h:5062;transport=tcp;x>;q=1',
    1,
    '"A" <sip:e*u*p*h*5062*tcp@proxy>;q=1',
  ],
  [`encode_contact("e", "proxy")`, "<sip:h>, sip:u@h;q=1", 1, "<sip:e***h**@proxy>, sip:e*u**h**@proxy;q=1"],
  [`encode_contact("e", "a\\r\\nB: c")`, "<sip:h>", -1, "<sip:h>"],
  [`decode_contact_header()`, "<sip:e*u*p*h*5062*tcp@proxy;x>", 1, "<sip:u:p@h:5062;transport=tcp;x>"],
  [`decode_contact_header()`, "<sip:u@h>", -26, "<sip:u@h>"],
  [`contact_param_encode("k", "sip:proxy")`, "sip:u@hh;q=1", 1, "<sip:proxy;k=c2lwOnVAaGg>;q=1"],
  [`contact_param_encode("k", "sip:proxy")`, "*", 1, "*"],
  [`contact_param_decode("k")`, "<sip:proxy;K=c2lwOnVAaGg>, <sip:h>", 1, "<sip:u@hh>, <sip:h>"],
  [`contact_param_decode("k")`, "<sip:proxy;k=c2lwOmg-DQpYOiA8eQ>", -1, "<sip:proxy;k=c2lwOmg-DQpYOiA8eQ>"],
  [`contact_param_rm("x")`, "<sip:h;a;X;b>;x=2, <sip:h;x=1>", 1, "<sip:h;a;b>;x=2, <sip:h>"],
])("%s on %s", async ([code, Contact, ...expected], { site }) => {
  const relay = await startRelay(site, { siputils: {} });
  const { value, left } = await relay(`KSR.siputils.${code}`, { headers: { Contact } });
  expect([value, left.header("Contact")]).toEqual(expected);
});

test.for([
  [`encode_contact("e", "proxy")`, "decode_contact()"],
  [`contact_param_encode("k", "sip:proxy")`, `contact_param_decode_ruri("k")`],
])("a request to a contact from %s reaches the original", async ([encode, decode], { site }) => {
  const relay = await startRelay(site, { siputils: { contact_flds_separator: "!" } });
  for (const original of ["sip:u@h", "sip:u@[2001:db8::7]:5062;transport=tcp"]) {
    const encoded = await relay(`KSR.siputils.${encode}`, { headers: { Contact: `<${original}>` } });
    const { left } = await relay(`KSR.siputils.${decode}`, { uri: encoded.left.address("Contact") });
    expect(left.uri).toBe(original);
  }
});
