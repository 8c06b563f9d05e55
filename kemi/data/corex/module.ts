import { defineModule, type SelfOf } from "../../module/declaration.ts";
import { text } from "../../module/parameters.ts";

export const module = defineModule({
  name: "corex",
  doc: "Branches, extended flags, sockets, this server's Via, raw data and files.",
  parameters: {
    xavp_via_params: text({ doc: "Name of the XAVP whose fields `via_add_xavp_params` adds to Via." }),
    xavp_via_fields: text({ doc: "Name of the XAVP whose `address` and `port` `via_use_xavp_fields` puts into Via." }),
  },
});

export type Corex = SelfOf<typeof module>;
