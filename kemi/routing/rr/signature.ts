import { createHmac, timingSafeEqual } from "node:crypto";
import { uriParameter } from "../../../runtime/sip/uri.ts";
import { toWire } from "../../../runtime/transport/wire.ts";
import type { Routing } from "../../module/routing.ts";
import { ownUri } from "./loose-route.ts";
import { module, type Rr } from "./module.ts";
import { addParameters } from "./record-route.ts";

const SIGNATURE_BYTES = 12;

/** Hexadecimal, because some phones change the case of a route's parameters. */
function signatureOf({ state }: Rr, { message }: Routing): string {
  const digest = createHmac("sha256", state.signingKey)
    .update(toWire(message.callId ?? ""))
    .digest();
  return digest.toString("hex", 0, SIGNATURE_BYTES);
}

export const signing = {
  sign_route: module.fn({
    doc: "Adds a signature of the Call-ID to this server's Record-Route, for `is_route_signed`.",
    routes: ["request", "branch", "failure"],
    run(routing) {
      addParameters(routing, `;sig=${signatureOf(this, routing)}`);
      return 1;
    },
  }),
  is_route_signed: module.fn({
    doc: "Returns 1 if this server's own Route has the signature that `sign_route` gave this dialog, and -1 if not.",
    routes: ["request"],
    run(routing) {
      const uri = ownUri(this, routing);
      const given = Buffer.from((uri && uriParameter(uri, "sig")) ?? "", "hex");
      const expected = Buffer.from(signatureOf(this, routing), "hex");
      return given.length === expected.length && timingSafeEqual(given, expected) ? 1 : -1;
    },
  }),
};
