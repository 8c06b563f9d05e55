import { parseUri } from "../../../runtime/sip/uri.ts";
import { parsed, type Parameter } from "../../module/parameters.ts";

/** A parameter that holds a SIP URI, or nothing. */
export function sipUri(doc: string): Parameter<string | undefined> {
  return parsed<string | undefined>({
    doc,
    default: undefined,
    parse(text) {
      if (text !== "" && !parseUri(text)?.host) throw new Error(`must be a SIP URI, not "${text}"`);
      return text || undefined;
    },
  });
}
