/** The bodies of a list's notifications (RFC 4662 §5). */
import { byteLength } from "../../../../runtime/sip/text.ts";
import { randomToken } from "../../../../runtime/tokens.ts";
import { escapeXml, XML_DECLARATION } from "../../xcap/xml.ts";
import type { ResourceState } from "../pua/subscription.ts";

export interface Resource {
  readonly uri: string;
  readonly name: string | undefined;
  readonly instanceId: string;
  /** Undefined while nothing is known. */
  readonly state: ResourceState | undefined;
}

/** An active instance must refer to a part, so a resource that has nothing to show has no instance (§5.5). */
export function hasInstance(state: ResourceState | undefined): state is ResourceState {
  return state !== undefined && (state.state !== "active" || state.content !== undefined);
}

/** One multipart/related body: the RLMI document, then a part for each active resource. */
export class ListBody {
  /** No member can guess it, and so none can end its own part early. */
  readonly #boundary = randomToken() + randomToken();
  readonly #idSuffix: string;
  readonly #opening: string;
  #resources = "";
  #parts = "";
  #count = 0;
  #room: number;

  /** `limit` is in bytes. */
  constructor(list: { uri: string; domain: string; version: number; isFullState: boolean }, limit: number) {
    this.#idSuffix = `${randomToken()}@${list.domain}`;
    this.#opening =
      `${this.#partHead(this.#idSuffix, 'application/rlmi+xml;charset="UTF-8"')}${XML_DECLARATION}` +
      `<list xmlns="urn:ietf:params:xml:ns:rlmi" uri="${escapeXml(list.uri)}" version="${list.version}" ` +
      `fullState="${list.isFullState}">\n`;
    this.#room = limit - byteLength(this.text);
  }

  get contentType(): string {
    return `multipart/related;type="application/rlmi+xml";start="<${this.#idSuffix}>";boundary="${this.#boundary}"`;
  }

  get text(): string {
    return `${this.#opening}${this.#resources}</list>\n\r\n${this.#parts}--${this.#boundary}--\r\n`;
  }

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  /** Tells whether it had room. */
  add({ uri, name, instanceId, state }: Resource): boolean {
    let inner = name === undefined ? "" : `<name>${escapeXml(name)}</name>`;
    let part = "";
    if (hasInstance(state)) {
      const id = `${this.#count}.${this.#idSuffix}`;
      const content = state.state === "active" ? state.content : undefined;
      const reason = state.state === "terminated" ? ` reason="${escapeXml(state.reason ?? "noresource")}"` : "";
      inner += `<instance id="${instanceId}" state="${state.state}"${reason}${content ? ` cid="${id}"` : ""}/>`;
      if (content) part = `${this.#partHead(id, content.type)}${content.body}\r\n`;
    }
    const element = `<resource uri="${escapeXml(uri)}"${inner ? `>${inner}</resource>` : "/>"}\n`;
    const size = byteLength(element) + byteLength(part);
    if (size > this.#room) return false;
    this.#room -= size;
    this.#resources += element;
    this.#parts += part;
    this.#count++;
    return true;
  }

  #partHead(id: string, type: string): string {
    return `--${this.#boundary}\r\nContent-Transfer-Encoding: binary\r\nContent-ID: <${id}>\r\nContent-Type: ${type}\r\n\r\n`;
  }
}
