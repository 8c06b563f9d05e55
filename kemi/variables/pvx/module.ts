import { defineModule, type FunctionDeclaration, type SelfOf } from "../../module/declaration.ts";
import { pv } from "../pv/index.ts";

export const module = defineModule({
  name: "pvx",
  doc: "Works on `$var`, `$shv`, `$avp`, `$xavp` and their like by their bare names. It is the rest of Kamailio's pv module.",
  isBuiltIn: true,
  needs: { pv },
});

export type Functions = Readonly<Record<string, FunctionDeclaration<SelfOf<typeof module>>>>;

/** Kamailio's code for a test. */
export const code = (holds: boolean): number => (holds ? 1 : -1);
