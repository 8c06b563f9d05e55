import type { ExportNamedDeclaration, Function as FunctionNode, Program, TryStatement } from "acorn";
import MagicString from "magic-string";
import { PROTOCOL } from "./protocol.ts";
import type { Scope, Survey } from "./survey.ts";
import { topLevelFunctions } from "./syntax.ts";
import type { SuspendingCall, WaitAnalysis } from "./waits.ts";

const { runtime: RUNTIME, resumableMark: MARK } = PROTOCOL;
const OUTER_ARGUMENTS = "__arguments";

/** The name of a top-level function's generator, which is made once and called directly. */
function stepsOf(scope: Scope): string {
  return `${scope.name}__steps`;
}

/**
 * Makes a script suspendable. A function that may wait keeps its name and stays a plain function, whose body moves
 * into a generator; the guest's runtime hands that generator to a caller that can yield, and runs it for any other.
 */
export function rewrite(code: string, program: Program, survey: Survey, { resumable }: WaitAnalysis): MagicString {
  const output = new MagicString(code);
  const steps: { readonly size: number; apply(): void }[] = [];
  for (const [scope, calls] of resumable) {
    const receivers = new Set<string>();
    for (const call of calls) {
      steps.push({ size: call.node.end - call.node.start, apply: () => rewriteCall(output, call, receivers) });
    }
    const apply = (): void => rewriteFunction(output, scope, receivers, (outer) => resumable.has(outer));
    steps.push({ size: scope.node.end - scope.node.start, apply });
  }
  // From the inside out, so that each wrapping goes around those within it.
  for (const step of steps.sort((a, b) => a.size - b.size)) step.apply();
  for (const statement of survey.tryStatements) guardAgainstExit(output, statement);
  publishRoutes(output, program);
  return output;
}

/** `a.b(c)` becomes `(runtime.call((receiver = a).b, receiver, [c]) ? yield* runtime.value : runtime.value)`. */
function rewriteCall(output: MagicString, { node, callee: known }: SuspendingCall, receivers: Set<string>): void {
  const { callee } = node;
  if (known?.isTopLevelDeclaration) {
    output.update(callee.start, callee.end, stepsOf(known));
    output.prependRight(node.start, "(yield* ").appendLeft(node.end, ")");
    return;
  }
  let receiver = "undefined";
  if (callee.type === "MemberExpression" && callee.object.type === "Super") receiver = "this";
  else if (callee.type === "MemberExpression") {
    // A computed key may hold calls, which must not overwrite this one's receiver.
    receiver = callee.computed ? `__receiver${callee.end}` : "__receiver";
    receivers.add(receiver);
    output.prependRight(callee.object.start, `(${receiver} = `).appendLeft(callee.object.end, ")");
  }
  const name = JSON.stringify(output.original.slice(Math.max(callee.start, callee.end - 80), callee.end));
  const opening = output.original.indexOf("(", callee.end);
  output.update(opening, opening + 1, `, ${receiver}, [`).update(node.end - 1, node.end, `], ${name})`);
  output.prependRight(node.start, `(${RUNTIME}.call(`);
  output.appendLeft(node.end, ` ? yield* ${RUNTIME}.value : ${RUNTIME}.value)`);
}

function rewriteFunction(
  output: MagicString,
  scope: Scope,
  receivers: ReadonlySet<string>,
  isRewritten: (scope: Scope) => boolean,
): void {
  const node = scope.node as FunctionNode;
  const { body } = node;
  const variables = receivers.size > 0 ? `var ${[...receivers].join(", ")};` : "";
  const opening = output.original.indexOf("(", node.start);
  // Inside a method of this object, `super` leads to the `super` of the function around it.
  const [begin, end] = scope.usesSuper
    ? [
        `({ __proto__: new Proxy({}, { get: (_, key) => super[key], set: (_, key, value) => (super[key] = value, true) }), *steps`,
        " }).steps",
      ]
    : ["function* ", ""];
  if (body.type === "BlockStatement") output.prependRight(body.end - 1, `;${variables}`);
  if (node.type === "ArrowFunctionExpression") {
    const arrow = output.original.lastIndexOf("=>", body.start);
    const capture = captureArguments(output, scope, isRewritten);
    output.update(arrow, arrow + 2, body.type === "BlockStatement" ? " " : `{ ${variables} return (`);
    output.prependRight(opening, `${MARK}...__values) => { ${capture}return ${RUNTIME}.enter(${begin}`);
    const self = scope.usesThis ? "this" : "undefined";
    output.appendLeft(node.end, `${body.type === "BlockStatement" ? "" : ") }"}${end}, ${self}, __values) }`);
    return;
  }
  const isStrict =
    body.type === "BlockStatement" && body.body.some((it) => "directive" in it && it.directive === "use strict");
  const head = `${MARK}${node.params.map((_, index) => `_${index}`).join(", ")}) { ${isStrict ? '"use strict"; ' : ""}`;
  if (scope.isTopLevelDeclaration) {
    const steps = stepsOf(scope);
    output.prependRight(opening, `${head}return ${RUNTIME}.enter(${steps}, this, arguments) } function* ${steps}`);
  } else {
    output.prependRight(opening, `${head}return ${RUNTIME}.enter(${begin}`);
    output.appendLeft(node.end, `${end}, this, arguments) }`);
  }
}

/** An arrow function has no `arguments` of its own, but the generator that it becomes has. */
function captureArguments(output: MagicString, scope: Scope, isRewritten: (scope: Scope) => boolean): string {
  if (scope.argumentsUses.length === 0) return "";
  for (let outer = scope.parent!; outer.node.type === "ArrowFunctionExpression"; outer = outer.parent!) {
    if (isRewritten(outer)) return "";
  }
  for (const { start, end } of scope.argumentsUses) output.update(start, end, OUTER_ARGUMENTS);
  return `const ${OUTER_ARGUMENTS} = arguments; `;
}

/** The end of a run unwinds the stack as an exception, which no `catch` or `finally` block may notice. */
function guardAgainstExit(output: MagicString, { handler, finalizer }: TryStatement): void {
  if (handler) output.appendLeft(handler.body.start + 1, `if (${RUNTIME}.hasEnded) throw ${RUNTIME};`);
  if (finalizer) output.appendLeft(finalizer.start + 1, `if (!${RUNTIME}.hasEnded) {`).appendLeft(finalizer.end, "}");
}

/** Tells the runtime of the functions that are no properties of the global object. */
function publishRoutes(output: MagicString, program: Program): void {
  if (program.sourceType === "script") {
    const lexical = { ...program, body: program.body.filter((it) => "kind" in it && it.kind !== "var") };
    output.append(`\n;${RUNTIME}.exports = { ${topLevelFunctions(lexical).join(", ")} }; undefined`);
    return;
  }
  const lists = program.body.filter((it): it is ExportNamedDeclaration => it.type === "ExportNamedDeclaration");
  const source = ({ start, end }: { start: number; end: number }): string => output.original.slice(start, end);
  const entries = lists.flatMap((it) => it.specifiers).map((it) => `${source(it.exported)}: ${source(it.local)}`);
  for (const { start, end } of lists) output.remove(start, end);
  output.prepend('(function () { "use strict"; ').append(`\n;${RUNTIME}.exports = { ${entries.join(", ")} }; })()`);
}
