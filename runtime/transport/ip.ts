import { isIP, isIPv6, SocketAddress } from "node:net";
import { unbracketed } from "../sip/uri.ts";

/** A host in the form in which hosts are compared: lower case, and IPv6 in its shortest spelling without brackets. */
export function canonicalHost(host: string): string {
  if (!host.includes(":")) return host.toLowerCase();
  const bare = unbracketed(host);
  return isIPv6(bare) ? new SocketAddress({ address: bare, family: "ipv6" }).address : bare.toLowerCase();
}

/** 4 or 6 for an address without brackets, 0 for anything else. */
export const ipFamily: (host: string) => number = isIP;

export function isLoopback(address: string): boolean {
  return address.startsWith("127.") || address === "::1";
}

export function isWildcard(address: string): boolean {
  return address === "0.0.0.0" || address === "::";
}
