/** What a proxy reads of a session description (RFC 8866). Offsets are into the parsed text. */
import type { SipMessage } from "./message.ts";
import { bodyType, multipartOf, nextLine } from "./multipart.ts";

export interface ConnectionAddress {
  /** Without the TTL or count of a multicast address. */
  readonly address: string;
  readonly start: number;
}

const DIRECTIONS = ["sendrecv", "sendonly", "recvonly", "inactive"] as const;
export type Direction = (typeof DIRECTIONS)[number];

interface Section {
  connection: ConnectionAddress | undefined;
  direction: Direction | undefined;
}

/** It inherits the session's connection address and direction unless it has its own. */
export interface MediaDescription extends Readonly<Section> {
  /** `audio`, `video` and so on. */
  readonly type: string;
}

export interface SessionDescription extends Readonly<Section> {
  readonly media: readonly MediaDescription[];
}

const CONNECTION = /^c=IN +IP[46] +([^\s/]+)/i;

/** Lines that are malformed are passed over. */
export function parseSdp(text: string, start = 0, end = text.length): SessionDescription {
  const session: Section = { connection: undefined, direction: undefined };
  const media: MediaDescription[] = [];
  let section = session;
  while (start < end) {
    const next = Math.min(nextLine(text, start), end);
    const line = text.slice(start, next).trimEnd();
    if (line.startsWith("m=")) {
      const description = { ...session, type: line.slice(2).split(" ", 1)[0]! };
      media.push(description);
      section = description;
    } else if (line.startsWith("a=")) {
      section.direction = DIRECTIONS.find((direction) => direction === line.slice(2)) ?? section.direction;
    } else {
      const [whole, address] = CONNECTION.exec(line) ?? [];
      if (whole && address) section.connection = { address, start: start + whole.length - address.length };
    }
    start = next;
  }
  return { ...session, media };
}

/** The session descriptions in a message: its body, or parts of it. */
export function sessionsOf(message: SipMessage): SessionDescription[] {
  const { text, bodyStart } = message;
  if (bodyStart === text.length) return [];
  if (bodyType(message) === "application/sdp") return [parseSdp(text, bodyStart)];
  const parts = multipartOf(message)?.parts.filter((part) => part.type === "application/sdp") ?? [];
  return parts.map((part) => parseSdp(text, part.contentStart, part.contentEnd));
}
