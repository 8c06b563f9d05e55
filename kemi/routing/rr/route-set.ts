import { parseAddressList, type Address } from "../../../runtime/sip/address.ts";
import type { Edits } from "../../../runtime/sip/edits.ts";
import type { Header, SipMessage } from "../../../runtime/sip/message.ts";

interface RouteLine {
  readonly header: Header;
  readonly values: readonly Address[];
}

/** The Route values of a request, however they are spread over lines. */
export class RouteSet {
  /** As far as their lines are well formed. */
  readonly values: Address[] = [];
  /** Whether no line is malformed. */
  readonly isComplete: boolean = true;
  readonly #lines: RouteLine[] = [];

  constructor(message: SipMessage) {
    for (const header of message.headers) {
      if (header.name !== "route") continue;
      const values = parseAddressList(message.text, header.valueStart, header.valueEnd);
      if (!values?.length) {
        this.isComplete = false;
        break;
      }
      this.#lines.push({ header, values });
      for (const value of values) this.values.push(value);
    }
  }

  /** Removes the values before index `from` and those from index `to` on. What stays is left as it was written. */
  keepOnly(edits: Edits, from: number, to = this.values.length): void {
    let offset = 0;
    for (const { header, values } of this.#lines) {
      const first = Math.max(from - offset, 0);
      const last = Math.min(to - offset, values.length) - 1;
      offset += values.length;
      if (first > last) {
        edits.removeHeader(header);
        continue;
      }
      if (first > 0) edits.remove(header.valueStart, values[first]!.start);
      if (last < values.length - 1) edits.remove(values[last]!.end, header.valueEnd);
    }
  }

  append(edits: Edits, uri: string): void {
    edits.insert(this.#lines.at(-1)!.header.end, `Route: <${uri}>\r\n`);
  }
}
