import { KemistError } from "../../runtime/errors.ts";
import type { Eventually } from "../../runtime/eventually.ts";
import type { Routing } from "../module/routing.ts";
import type { Variables } from "../module/variables.ts";
import type { LoadedModule } from "./modules.ts";
import { hostFunction } from "./script-bindings.ts";

/** Calls a function as kamailio.cfg would: by its native name, with text arguments in which variables are expanded. */
export function callNative(
  modules: readonly LoadedModule[],
  variables: Variables,
  name: string,
  routing: Routing,
  args: readonly string[],
): Eventually<unknown> {
  for (const { module, self } of modules) {
    for (const [kemiName, declaration] of Object.entries(module.functions ?? {})) {
      if (!(declaration.native ?? [kemiName]).includes(name)) continue;
      const { kinds, required, call } = hostFunction(name, declaration, self);
      if (args.length < required || args.length > kinds.length) continue;
      const values = args.map((text) => variables.template(text)(routing));
      return call(
        routing,
        values.map((value, index) => (kinds[index] === "integer" ? Number(value) | 0 : value)),
      );
    }
  }
  throw new KemistError("ARGUMENT", `no loaded module has a function ${name} with ${args.length} arguments`);
}
