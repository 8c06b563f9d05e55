import type { Routing } from "../../module/routing.ts";
import type { Credentials } from "./credentials.ts";

/** Whether the authenticated user is the one in From; in To as well for REGISTER, and in the Request-URI for PUBLISH. */
export function speaksForItself(routing: Routing, { user, domain }: Credentials, comparesDomains: boolean): boolean {
  const { method, from, to } = routing.message;
  const claimed = [from?.parsedUri];
  if (method === "REGISTER" || method === "PUBLISH") claimed.push(to?.parsedUri);
  if (method === "PUBLISH") claimed.push(routing.uri);
  const host = (domain || claimed[0]?.host)?.toLowerCase();
  return claimed.every((uri) => uri?.user === user && (!comparesDomains || uri.host.toLowerCase() === host));
}
