/** How a declaration reads from a script, for the pages and ksr.d.ts alike. */
import type { ArgumentType, FunctionDeclaration, Module, ResultType } from "../module/declaration.ts";
import { codeList, sentences } from "./markdown.ts";

const ARGUMENT_TYPES: Readonly<Record<ArgumentType, string>> = {
  string: "string",
  integer: "number",
  route: "Route",
  "string?": "string",
  "integer?": "number",
};

const RESULT_TYPES: Readonly<Record<ResultType, string>> = {
  code: "Code",
  integer: "number",
  boolean: "boolean",
  string: "string",
  value: "Value",
  data: "unknown",
  none: "void",
};

const RESERVED_WORD =
  /^(?:case|class|const|default|delete|enum|export|function|import|in|new|return|switch|this|var|with)$/;

/** Empty for `KSR` itself. */
export function namespaceOf(module: Module): string {
  return module.namespace ?? module.name;
}

/** `KSR.tm`, or `KSR`. */
export function objectOf(module: Module): string {
  return namespaceOf(module) ? `KSR.${namespaceOf(module)}` : "KSR";
}

/** `(table: string, flags?: number): Code` */
export function signatureOf({ args = [], returns = "code" }: FunctionDeclaration): string {
  const parameters = args.map((argument) => {
    const [name, type] = argument.split(": ") as [string, ArgumentType];
    const identifier = RESERVED_WORD.test(name) ? `${name}_` : name.replace(/\W/g, "_");
    return `${identifier}${type.endsWith("?") ? "?" : ""}: ${ARGUMENT_TYPES[type]}`;
  });
  return `(${parameters.join(", ")}): ${RESULT_TYPES[returns]}`;
}

/** The further names of a function under `KSR`. A native name that another function has as its own is not one. */
export function otherNames(module: Module, { aliases = [], native = [] }: FunctionDeclaration): string[] {
  return [...new Set([...aliases, ...native])].filter((name) => !Object.hasOwn(module.functions ?? {}, name));
}

/** What follows a function's `doc`. */
export function remarksOn({ routes, waits }: FunctionDeclaration): string {
  return sentences(routes && `Routes: ${codeList(routes)}.`, Boolean(waits) && "It may wait.");
}
