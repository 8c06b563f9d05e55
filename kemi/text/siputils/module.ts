import { singleLine } from "../../../runtime/sip/text.ts";
import { sl } from "../../core/sl.ts";
import { defineModule } from "../../module/declaration.ts";
import { parsed, type Parameter } from "../../module/parameters.ts";

function optionsHeader(name: string, value: string): Parameter<string> {
  return parsed({ default: value, parse: singleLine, doc: `The ${name} header of \`options_reply\`.` });
}

function parseSeparator(text: string): string {
  if (/^[-_.!~*'()&=+$,;?/]/.test(text)) return text[0]!;
  throw new Error(`must be a punctuation mark that the user part of a URI can hold, not "${text}"`);
}

export const module = defineModule({
  name: "siputils",
  doc: "Tests and small changes on messages, URIs and contacts.",
  needs: { sl },
  parameters: {
    options_accept: optionsHeader("Accept", "*/*"),
    options_accept_encoding: optionsHeader("Accept-Encoding", ""),
    options_accept_language: optionsHeader("Accept-Language", "en"),
    options_support: optionsHeader("Supported", ""),
    contact_flds_separator: parsed({
      default: "*",
      parse: parseSeparator,
      doc: "The character between the fields that `encode_contact` writes.",
    }),
  },
});
