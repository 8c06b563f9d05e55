import { KemistError } from "../../../runtime/errors.ts";
import type { Routing } from "../../module/routing.ts";
import type { Value, Variables } from "../../module/variables.ts";

/** Undefined means that it failed, which makes the whole variable null. */
export type Step = (value: Value, routing: Routing) => Value | undefined;

export function compileTransformation(text: string, _variables: Variables): Step {
  throw new KemistError("ARGUMENT", `{${text}} is not a transformation.`);
}
