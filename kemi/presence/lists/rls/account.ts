import { detach } from "../../../../runtime/sip/text.ts";
import { parseUri } from "../../../../runtime/sip/uri.ts";

/** What identifies a watcher or a list: a SIP URI without its port and parameters. */
export interface Account {
  readonly user: string;
  readonly domain: string;
}

export function accountOf(text: string): Account | undefined {
  const uri = parseUri(text);
  return uri?.host ? { user: detach(uri.user), domain: detach(uri.host.toLowerCase()) } : undefined;
}

export function formatAccount({ user, domain }: Account): string {
  return `sip:${user && `${user}@`}${domain}`;
}
