/** The expressions of `#!ifexp` and `#!defexp`: C's operators on numbers, strings and the names of defines. */
import { Lexer, numberOf } from "./lexer.ts";
import { errorAt, type Position } from "./position.ts";
import { TokenReader } from "./token-reader.ts";

type Constant = string | number;
type Operator = (left: Constant, right: Constant) => Constant | boolean;

const MAX_NESTING = 64;
const MAX_OPERANDS = 10_000;

/** Later versions of Kamailio, which have these directives, define these names. */
const KNOWN: ReadonlyMap<string, Constant> = new Map<string, Constant>([
  ["KAMAILIO_VERSION", 5_006_003],
  ["OS_NAME", process.platform],
]);

export function isTrue(value: Constant): boolean {
  return value !== 0 && value !== "";
}

function toNumber(value: Constant): number {
  return Number(value) || 0;
}

function numeric(operate: (left: number, right: number) => number): Operator {
  return (left, right) => operate(toNumber(left), toNumber(right));
}

/** The left operand decides whether both are text or numbers. */
function alike(left: Constant, right: Constant): Constant {
  return typeof left === "string" ? String(right) : toNumber(right);
}

/** From the loosest binding to the tightest. */
const LEVELS: readonly Readonly<Record<string, Operator>>[] = [
  { "||": (a, b) => isTrue(a) || isTrue(b) },
  { "&&": (a, b) => isTrue(a) && isTrue(b) },
  { "|": numeric((a, b) => a | b) },
  { "^": numeric((a, b) => a ^ b) },
  { "&": numeric((a, b) => a & b) },
  { "==": (a, b) => a === alike(a, b), "!=": (a, b) => a !== alike(a, b) },
  {
    "<": (a, b) => a < alike(a, b),
    "<=": (a, b) => a <= alike(a, b),
    ">": (a, b) => a > alike(a, b),
    ">=": (a, b) => a >= alike(a, b),
  },
  { "<<": numeric((a, b) => a << b), ">>": numeric((a, b) => a >> b) },
  { "+": (a, b) => (typeof a === "string" ? a + b : a + toNumber(b)), "-": numeric((a, b) => a - b) },
  { "*": numeric((a, b) => a * b), "/": numeric((a, b) => Math.trunc(a / b)), "%": numeric((a, b) => a % b) },
];

/** An undefined name is 0, and one without a value is 1. */
export function evaluate(expression: string, position: Position, defines: ReadonlyMap<string, string>): Constant {
  let operands = 0;

  function whole(text: string, depth: number): Constant {
    const tokens = new TokenReader(new Lexer(text, () => position));
    const value = binary(tokens, 0, depth);
    tokens.expectKind("end", "an operator");
    return value;
  }

  function binary(tokens: TokenReader, level: number, depth: number): Constant {
    const operators = LEVELS[level];
    if (!operators) return operand(tokens, depth + 1);
    let left = binary(tokens, level + 1, depth);
    while (tokens.peek().kind === "symbol" && Object.hasOwn(operators, tokens.peek().text)) {
      const result = operators[tokens.next().text]!(left, binary(tokens, level + 1, depth));
      left = typeof result === "string" ? result : Number(result);
      if (typeof left === "number" && !Number.isFinite(left)) throw errorAt(position, "division by zero or overflow");
    }
    return left;
  }

  function operand(tokens: TokenReader, depth: number): Constant {
    if (depth > MAX_NESTING) throw errorAt(position, `the expression is nested more than ${MAX_NESTING} deep`);
    if (++operands > MAX_OPERANDS) throw errorAt(position, `the expression has over ${MAX_OPERANDS} operands`);
    if (tokens.accept("!")) return Number(!isTrue(operand(tokens, depth + 1)));
    if (tokens.accept("-")) return 0 - toNumber(operand(tokens, depth + 1));
    if (tokens.accept("(")) {
      const value = binary(tokens, 0, depth);
      tokens.expect(")");
      return value;
    }
    if (tokens.peek().kind === "number") return numberOf(tokens.next().text);
    if (tokens.peek().kind === "string") return tokens.next().text;
    const name = tokens.expectKind("word", "a number, a string or a name").text;
    const value = defines.get(name);
    if (value === undefined) return KNOWN.get(name) ?? 0;
    return value === "" ? 1 : whole(value, depth);
  }

  return whole(expression, 0);
}
