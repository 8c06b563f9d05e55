/** Finding, removing and counting items by their keys or values. */
import { KemistError } from "../../../runtime/errors.ts";
import { pattern } from "../../module/pattern.ts";
import type { HashTable, ItemTest } from "./hash-table.ts";
import { module } from "./module.ts";

type Part = "key" | "value";

function textTest(operator: string, operand: string): (text: string) => boolean {
  if (operator === "eq") return (text) => text === operand;
  if (operator === "ne") return (text) => text !== operand;
  if (operator === "sw") return (text) => text.startsWith(operand);
  if (operator === "ew") return (text) => text.endsWith(operand);
  const expression = pattern(operand, { ignoresCase: true, isLineWise: true });
  return (text) => expression.test(text);
}

/** An integer value matches no text. */
function itemTest(part: Part, operator: string, operand: string): ItemTest {
  const matches = textTest(operator, operand);
  return (item) => typeof item[part] === "string" && matches(item[part]);
}

function checkOperator(operator: string, known: readonly string[]): void {
  if (known.includes(operator)) return;
  throw new KemistError("ARGUMENT", `the operator must be one of ${known.join(", ")}, not "${operator}"`);
}

function hasMatch(table: HashTable, part: Part, operator: string, operand: string): number {
  checkOperator(operator, ["eq", "ne", "re", "sw"]);
  if (operand === "") return -1;
  if (part === "key" && operator === "eq") return table.find(operand) ? 1 : -1;
  return table.items(itemTest(part, operator, operand)).next().done ? -1 : 1;
}

function removeMatches(table: HashTable, part: Part, operator: string, operand: string): number {
  checkOperator(operator, ["re", "sw"]);
  if (operand === "") throw new KemistError("ARGUMENT", "an empty text would match every item. Use sht_reset for that");
  for (const { key } of table.items(itemTest(part, operator, operand))) table.delete(key);
  return 1;
}

const COUNTING_OPERATORS: ReadonlyMap<string, string> = new Map([
  ["~~", "re"],
  ["%~", "sw"],
  ["~%", "ew"],
  ["==", "eq"],
]);

/** For the expressions of `$shtcn` and `$shtcv`. */
export function countMatches(table: HashTable, part: Part, expression: string): number {
  const [mark, operand] = [expression.slice(0, 2), expression.slice(2)];
  if (mark === "**") return table.count();
  if (mark === "eq" && /^-?\d+$/.test(operand)) return table.count((item) => item[part] === Number(operand));
  const operator = COUNTING_OPERATORS.get(mark);
  if (!operator) return table.count(itemTest(part, "re", expression));
  return operand === "" ? 0 : table.count(itemTest(part, operator, operand));
}

const SEARCH = ["table: string", "operator: string", "operand: string"] as const;
const OPERATORS = "`eq` equals, `ne` differs from, `sw` starts with, `re` matches (in any case)";

export const matchingFunctions = {
  sht_match_name: module.fn({
    doc: `Returns 1 if a key passes the test, and -1 if none does: ${OPERATORS}. Only \`eq\` needs no scan.`,
    args: SEARCH,
    native: ["sht_match_name", "sht_has_name"],
    run(_routing, table, operator, operand) {
      return hasMatch(this.state.named(table), "key", operator, operand);
    },
  }),
  sht_match_str_value: module.fn({
    doc: `Returns 1 if a string value passes the test, and -1 if none does: ${OPERATORS}.`,
    args: SEARCH,
    native: ["sht_match_str_value", "sht_has_str_value"],
    run(_routing, table, operator, operand) {
      return hasMatch(this.state.named(table), "value", operator, operand);
    },
  }),
  sht_rm_name: module.fn({
    doc: "Removes the items whose key starts with (`sw`) or matches (`re`) the operand.",
    args: SEARCH,
    run(_routing, table, operator, operand) {
      return removeMatches(this.state.named(table), "key", operator, operand);
    },
  }),
  sht_rm_value: module.fn({
    doc: "Removes the items whose string value starts with (`sw`) or matches (`re`) the operand.",
    args: SEARCH,
    run(_routing, table, operator, operand) {
      return removeMatches(this.state.named(table), "value", operator, operand);
    },
  }),
  sht_rm_name_re: module.fn({
    doc: "Removes the items whose key matches, in any case.",
    args: ["table: string", "expression: string"],
    run(_routing, table, expression) {
      return removeMatches(this.state.named(table), "key", "re", expression);
    },
  }),
  sht_rm_value_re: module.fn({
    doc: "Removes the items whose string value matches, in any case.",
    args: ["table: string", "expression: string"],
    run(_routing, table, expression) {
      return removeMatches(this.state.named(table), "value", "re", expression);
    },
  }),
};
