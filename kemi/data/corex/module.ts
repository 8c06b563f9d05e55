import { defineModule, type SelfOf } from "../../module/declaration.ts";

export const module = defineModule({
  name: "corex",
  doc: "Branches, extended flags, sockets, this server's Via, raw data and files.",
});

export type Corex = SelfOf<typeof module>;
