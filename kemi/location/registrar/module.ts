import { KemistError, messageOf } from "../../../runtime/errors.ts";
import { sl } from "../../core/sl.ts";
import { defineModule, type SelfOf } from "../../module/declaration.ts";
import type { Variable } from "../../module/variables.ts";
import { usrloc } from "../usrloc/index.ts";
import { OutboundMode, registrarParameters } from "./parameters.ts";
import { profiles } from "./profiles.ts";

interface Avps {
  received?: Variable | undefined;
  callId?: Variable | undefined;
}

export const module = defineModule({
  name: "registrar",
  doc: "Answers REGISTER requests, and finds the contacts of the users who sent them.",
  needs: { usrloc, sl },
  parameters: registrarParameters,
  statistics: { accepted_regs: "REGISTER requests that succeeded.", rejected_regs: "Those that did not." },
  create({ parameters, needs, server }, lifecycle): Avps {
    if (parameters.flow_timer > 0 && parameters.outbound_mode === OutboundMode.none) {
      throw new KemistError("CONFIG", "registrar.flow_timer needs registrar.outbound_mode 1 or 2");
    }
    needs.usrloc.isCaseSensitive = parameters.case_sensitive;
    needs.usrloc.expiryOptions = (binding, table) => ({
      callback: parameters.event_callback,
      prepare: (routing) => void profiles.of(routing).set("exp", { table: table.name, bindings: [binding] }),
    });

    function compile(name: "received_avp" | "reg_callid_avp"): Variable | undefined {
      try {
        return parameters[name] ? server.variables.compile(parameters[name]) : undefined;
      } catch (error) {
        throw new KemistError("CONFIG", `registrar.${name} must look like $avp(name): ${messageOf(error)}`);
      }
    }
    const avps: Avps = {};
    lifecycle.onStart(() => {
      avps.received = compile("received_avp");
      avps.callId = compile("reg_callid_avp");
    });
    return avps;
  },
});

export type Registrar = SelfOf<typeof module>;
