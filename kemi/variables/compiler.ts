import { didYouMean, KemistError } from "../../runtime/errors.ts";
import { cached } from "../module/cache.ts";
import type { VariableDeclaration } from "../module/declaration.ts";
import type { Routing } from "../module/routing.ts";
import type { Index, Template, Variable, Variables } from "../module/variables.ts";
import { malformed, readReference, type Reference } from "./syntax.ts";
import { compileTransformation } from "./transformations/index.ts";
import { printed } from "./values.ts";

export interface DeclaredVariable {
  readonly declaration: VariableDeclaration;
  /** What `this` is in its methods. */
  readonly self: unknown;
}

/** Names can come from messages, and each level of nesting costs a pass over the rest and a stack frame. */
const MAX_NESTING = 16;

export class VariableCompiler implements Variables {
  readonly #find: (name: string) => DeclaredVariable | undefined;
  readonly #names: () => string[];
  #nesting = 0;

  /** `find` knows aliases too. `names` lists what to suggest for an unknown name. */
  constructor(find: (name: string) => DeclaredVariable | undefined, names: () => string[]) {
    this.#find = find;
    this.#names = names;
  }

  readonly compile = cached((name): Variable => {
    const reference = readReference(name, 0);
    if (reference.end < name.length) throw malformed(name, `"${name.slice(reference.end)}" follows it`);
    if (this.#nesting === MAX_NESTING) throw malformed(name, `variables nest more than ${MAX_NESTING} deep`);
    this.#nesting++;
    try {
      return this.#transformed(this.#indexed(this.#bound(reference), reference.index), reference.transformations);
    } finally {
      this.#nesting--;
    }
  });

  readonly template = cached((text): Template => {
    const parts: { readonly before: string; readonly variable: Variable }[] = [];
    const takesInner = (name: string): boolean => this.#find(name)?.declaration.inner !== undefined;
    let position = 0;
    for (let dollar; (dollar = text.indexOf("$", position)) >= 0;) {
      const before = text.slice(position, dollar);
      position = readReference(text, dollar, takesInner).end;
      parts.push({ before, variable: this.compile(text.slice(dollar, position)) });
    }
    const rest = text.slice(position);
    return (routing) => {
      let result = "";
      for (const { before, variable } of parts) result += before + printed(variable.get(routing));
      return result + rest;
    };
  });

  #bound({ name, inner }: Reference): Variable {
    const found = this.#find(name);
    if (!found) {
      throw new KemistError("ARGUMENT", `$${name} is not a pseudo-variable.${didYouMean(name, this.#names(), "$")}`);
    }
    const { declaration } = found;
    const self = found.self as never;
    if (declaration.inner !== undefined) {
      if (!inner) throw malformed(`$${name}`, `it is written $${name}(${declaration.inner})`);
      return declaration.compile.call(self, inner);
    }
    if (inner !== undefined) throw malformed(`$${name}(${inner})`, `$${name} takes no name in parentheses`);
    return { get: declaration.get.bind(self), set: declaration.set?.bind(self) };
  }

  #indexed(variable: Variable, indexText: string | undefined): Variable {
    if (indexText === undefined) return variable;
    const indexOf = compileIndex(indexText, this);
    return {
      get: (routing) => variable.get(routing, indexOf(routing)),
      set: variable.set && ((routing, value) => variable.set!(routing, value, indexOf(routing))),
    };
  }

  #transformed(variable: Variable, transformations: readonly string[]): Variable {
    if (transformations.length === 0) return variable;
    const steps = transformations.map((text) => compileTransformation(text, this));
    return {
      get(routing) {
        let value = variable.get(routing);
        for (const step of steps) {
          const next = step(value, routing);
          if (next === undefined) return null;
          value = next;
        }
        return value;
      },
    };
  }
}

/** Compiles what stands in square brackets. */
export function compileIndex(text: string, variables: Variables): (routing: Routing) => Index {
  if (text === "*" || text === "+") return () => text;
  if (/^-?\d+$/.test(text)) {
    const index = Number(text);
    return () => index;
  }
  if (!text.startsWith("$")) throw malformed(`[${text}]`, "an index is a number, a variable or *");
  const variable = variables.compile(text);
  return (routing) => {
    const index = variable.get(routing);
    if (typeof index !== "number") throw new KemistError("ARGUMENT", `the index ${text} is not an integer`);
    return index;
  };
}
