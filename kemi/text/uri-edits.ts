/** Changes to the Request-URI and to Contact URIs that never leave a malformed one behind. */
import { KemistError } from "../../runtime/errors.ts";
import type { Address } from "../../runtime/sip/address.ts";
import { parseParameters, type Parameter } from "../../runtime/sip/parameters.ts";
import { parseUri, type Uri } from "../../runtime/sip/uri.ts";
import type { Routing } from "../module/routing.ts";

function checked(uri: string): string {
  if (parseUri(uri)) return uri;
  throw new KemistError("ARGUMENT", `the result would not be a URI: ${JSON.stringify(uri)}`);
}

export function setRequestUri(routing: Routing, uri: string): number {
  routing.rewriteUri(checked(uri));
  return 1;
}

/** A URI that gains parameters gains angle brackets too, or they would be the header's (RFC 3261 §20.10). */
export function setContactUri({ edits }: Routing, contact: Address, uri: string): void {
  const needsBrackets = !contact.isEnclosed && /[;?,]/.test(uri);
  edits.replace(contact.uriStart, contact.uriEnd, needsBrackets ? `<${checked(uri)}>` : checked(uri));
}

/** The parameters of a URI, each with its text as written. */
export function writtenParameters({ parameters }: Uri): (Parameter & { readonly text: string })[] {
  return parseParameters(parameters).map((parameter) => {
    const { start, end } = parameter;
    return { ...parameter, text: parameters.slice(parameters[start] === ";" ? start + 1 : start, end) };
  });
}

export function withParameters(uri: Uri, parameters: readonly { readonly text: string }[]): Uri {
  return { ...uri, parameters: parameters.map(({ text }) => text).join(";") };
}

export function withoutParameter(uri: Uri, name: string): Uri {
  const unwanted = name.toLowerCase();
  return withParameters(
    uri,
    writtenParameters(uri).filter((parameter) => parameter.name !== unwanted),
  );
}

const KNOWN_SCHEMES = new Set(["sip", "sips", "tel", "urn"]);

/** Whether it is a URI that a SIP server can route on. */
export function hasKnownScheme(uri: Uri | undefined): uri is Uri {
  return uri !== undefined && KNOWN_SCHEMES.has(uri.scheme);
}
