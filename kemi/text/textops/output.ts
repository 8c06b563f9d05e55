import { KemistError } from "../../../runtime/errors.ts";
import type { Routing } from "../../module/routing.ts";
import type { Variables } from "../../module/variables.ts";

/** The way to store a function's result in the pseudo-variable that the script named for it. */
export function writableVariable(variables: Variables, name: string): (routing: Routing, value: string) => void {
  const variable = variables.compile(name);
  if (!variable.set) throw new KemistError("ARGUMENT", `${name} is read-only`);
  return variable.set.bind(variable);
}
