import { findParameter, parseParameters } from "../../../runtime/sip/parameters.ts";
import { unquote } from "../../../runtime/sip/text.ts";
import { TransactionSlot, type Routing } from "../../module/routing.ts";
import { hostOf, userOf } from "../uri-parts.ts";
import { readOnly, type Declarations } from "./module.ts";

/** The value of the header that authentication examined last. A request can carry others, with any name in them. */
export const examinedCredentials = new TransactionSlot<{ value?: string }>(() => ({}));

const DIGEST = /^digest\s/i;

/** A part of the credentials that the auth module has checked, or else of the first. Empty if they lack it. */
function digestPart(routing: Routing, name: string): string | null {
  const { message } = routing;
  const value =
    examinedCredentials.peek(routing)?.value ?? message.value("proxy-authorization") ?? message.value("authorization");
  if (value === undefined || !DIGEST.test(value)) return null;
  return unquote(findParameter(parseParameters(value, "digest".length, value.length, ","), name)?.value ?? "");
}

export function digestUser(routing: Routing): string | null {
  return digestPart(routing, "username")?.split("@", 1)[0] ?? null;
}

function accountUser(routing: Routing): string {
  return (examinedCredentials.peek(routing) ? digestUser(routing) : userOf(routing.message.from?.parsedUri)) ?? "";
}

function accountDomain(routing: Routing): string {
  return (
    (examinedCredentials.peek(routing) ? digestPart(routing, "realm") : hostOf(routing.message.from?.parsedUri)) ?? ""
  );
}

export const credentialVariables: Declarations = {
  au: readOnly(
    "The digest username, without any `@domain`. Only a successful authentication vouches for it.",
    digestUser,
  ),
  ad: readOnly(
    "The domain in the digest username; empty if it has none.",
    (routing) => digestPart(routing, "username")?.slice(digestUser(routing)!.length + 1) ?? null,
  ),
  aU: readOnly("The whole digest username.", (routing) => digestPart(routing, "username")),
  ar: readOnly("The digest realm.", (routing) => digestPart(routing, "realm")),
  adu: readOnly("The digest URI.", (routing) => digestPart(routing, "uri")),
  aa: readOnly("The digest algorithm; empty if none is named.", (routing) => digestPart(routing, "algorithm")),
  AU: readOnly("For accounting: `$au` after authentication, and `$fU` without.", accountUser),
  Au: readOnly(
    "For accounting: `$au@$ar` after authentication, and `$fU@$fd` without.",
    (routing) => `${accountUser(routing)}@${accountDomain(routing)}`,
  ),
};
