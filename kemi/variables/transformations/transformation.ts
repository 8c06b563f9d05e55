import type { Routing } from "../../module/routing.ts";
import type { Value, Variables } from "../../module/variables.ts";

/** `rest` is all that follows, commas included. Each can be given as a variable. */
interface ArgumentTypes {
  integer: number;
  text: string;
  character: string;
  rest: string;
  "integer?": number | undefined;
  "character?": string | undefined;
}

export type ArgumentType = keyof ArgumentTypes;
type ArgumentList = readonly `${string}: ${ArgumentType}`[];
type ValuesOf<List extends ArgumentList> = {
  -readonly [I in keyof List]: List[I] extends `${string}: ${infer T extends ArgumentType}` ? ArgumentTypes[T] : never;
};

/** Undefined means that the value cannot be transformed, which makes the whole variable null. */
export type Outcome = Value | undefined;

export interface Transformation {
  readonly doc: string;
  /** Each as `name: type`. */
  readonly args: ArgumentList;
  apply(value: Value, args: unknown[], routing: Routing, variables: Variables): Outcome;
}

export type Transformations = Readonly<Record<string, Transformation>>;

/** A transformation that takes a number as its digits, and fails on null. */
export function onText<const List extends ArgumentList>(
  doc: string,
  args: List,
  transform: (text: string, ...args: ValuesOf<List>) => Outcome,
): Transformation {
  return {
    doc,
    args,
    apply: (value, values) => (value === null ? undefined : transform(String(value), ...(values as ValuesOf<List>))),
  };
}

/** A transformation that gives a part of what `parse` makes of the text, and fails where that does. */
export function onParsed<T>(
  parse: (text: string) => T | undefined,
  doc: string,
  part: (parsed: T) => Outcome,
): Transformation {
  return onText(doc, [], (text) => {
    const parsed = parse(text);
    return parsed === undefined ? undefined : part(parsed);
  });
}
