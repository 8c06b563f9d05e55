/** The functions that each kind of variable has alike: `avp_get`, `xavp_get`, `xavu_child_get` and so on. */
import type { Routing } from "../../module/routing.ts";
import type { Value } from "../../module/variables.ts";
import { avps } from "../avps.ts";
import { PRINTED_NULL } from "../values.ts";
import { XAVI, XAVP, XAVU, type XavpFamily } from "../xavp-families.ts";
import { code, module, type Functions } from "./module.ts";

type Names = readonly ["name: string"] | readonly ["name: string", "field: string"];

interface Access {
  readonly prefix: string;
  /** How the reference writes the variable. */
  readonly variable: string;
  readonly names: Names;
  get(routing: Routing, name: string, field: string): Value;
  set(routing: Routing, value: string | number, name: string, field: string): void;
  remove(routing: Routing, name: string, field: string): void;
}

function accessFunctions({ prefix, variable, names, get, set, remove }: Access): Functions {
  // A function that takes no field never reads its second name.
  const args = names as readonly ["name: string", "field: string"];
  const getter = (doc: string, fallback: Value): Functions[string] =>
    module.fn({ doc, args, returns: "value", run: (routing, name, field) => get(routing, name, field) ?? fallback });
  const setter = (type: "integer" | "string"): Functions[string] =>
    module.fn({
      doc: `Assigns ${type === "integer" ? "a number" : "a string"} to \`${variable}\`.`,
      args: [...names, `value: ${type}`],
      run(routing, ...values) {
        set(routing, values.at(-1)!, values[0], String(values[1]));
        return 1;
      },
    });
  return {
    [`${prefix}_get`]: getter(`The value of \`${variable}\`.`, null),
    [`${prefix}_gete`]: getter(`\`${variable}\`, or an empty string.`, ""),
    [`${prefix}_getw`]: getter(`\`${variable}\`, or \`<null>\`.`, PRINTED_NULL),
    [`${prefix}_seti`]: setter("integer"),
    [`${prefix}_sets`]: setter("string"),
    [`${prefix}_is_null`]: module.fn({
      doc: `Returns 1 if \`${variable}\` is null, and -1 if not.`,
      args,
      run: (routing, name, field) => code(get(routing, name, field) === null),
    }),
    [`${prefix}_rm`]: module.fn({
      doc: `Removes ${prefix === "avp" ? "every" : "the newest"} value of \`${variable}\`.`,
      args,
      run(routing, name, field) {
        remove(routing, name, field);
        return 1;
      },
    }),
  };
}

function familyFunctions(family: XavpFamily): Functions {
  return {
    ...accessFunctions({
      prefix: family.name,
      variable: `$${family.name}(name)`,
      names: ["name: string"],
      get: (routing, name) => family.get(routing, [{ name }]),
      set: (routing, value, name) => family.set(routing, [{ name }], value),
      remove: (routing, name) => family.set(routing, [{ name }], null),
    }),
    ...accessFunctions({
      prefix: `${family.name}_child`,
      variable: `$${family.name}(name${family.isSingle ? "" : "[0]"}=>field)`,
      names: ["name: string", "field: string"],
      get: (routing, name, field) => family.get(routing, [{ name }, { name: field }]),
      set: (routing, value, name, field) => family.setField(routing, name, field, value),
      remove: (routing, name, field) => family.set(routing, [{ name }, { name: field }], null),
    }),
  };
}

export const accessors: Functions = {
  ...accessFunctions({
    prefix: "avp",
    variable: "$avp(name)",
    names: ["name: string"],
    get: (routing, name) => avps.of(routing).first(name) ?? null,
    set: (routing, value, name) => avps.of(routing).add(name, value),
    remove: (routing, name) => void avps.of(routing).values(name).splice(0),
  }),
  ...familyFunctions(XAVP),
  ...familyFunctions(XAVI),
  ...familyFunctions(XAVU),
};
