import type { AnyNode, CallExpression } from "acorn";
import type { ApiShape } from "./compiled.ts";
import { apiPath, type Scope, type Survey } from "./survey.ts";
import { isFunction } from "./syntax.ts";

export interface SuspendingCall {
  readonly node: CallExpression;
  /** The function that it calls, if that is known. */
  readonly callee: Scope | undefined;
}

export interface WaitAnalysis {
  /** The functions that must become generators, each with its calls that may suspend it. */
  readonly resumable: ReadonlyMap<Scope, readonly SuspendingCall[]>;
  /** Calls that are known to reach a waiting function, from places that cannot be suspended. */
  readonly misplaced: readonly { readonly node: CallExpression; readonly obstacle: string }[];
}

/** What a call leads to: a known function of the script, or else its kind. */
type Callee = Scope | "waits" | "ends" | "harmless" | "unknown";

const HARMLESS_GLOBALS = new Set(
  `JSON Math Object String Number Boolean Date RegExp Error Symbol BigInt parseInt parseFloat isNaN isFinite console
   encodeURI encodeURIComponent decodeURI decodeURIComponent escape unescape eval`.split(/\s+/),
);

/**
 * Finds the functions that may wait. It goes by names, and errs toward waiting: once a waiting function is used as a
 * value anywhere, every call whose callee is not known may be a call of it.
 */
export function analyseWaits(survey: Survey, api: ApiShape): WaitAnalysis {
  const { scopes, bindings, namesUsedAsValues, propertyNames, apiUses } = survey;
  const byName = new Map(scopes.filter(({ name }) => name && bindings.get(name) === 1).map((it) => [it.name, it]));
  const replaced = new Set(apiUses.filter(({ kind }) => kind === "assignment").map(({ path }) => path));
  const known = new Set(api.known);

  function calleeOf({ callee }: CallExpression): Callee {
    const path = apiPath(callee, api.root);
    if (path !== undefined) {
      if (api.waiting.includes(path)) return "waits";
      if (api.ending.includes(path)) return "ends";
      return known.has(path) && !replaced.has(path) ? "harmless" : "unknown";
    }
    const root: AnyNode = callee.type === "MemberExpression" ? callee.object : callee;
    if (callee.type === "Super") return "harmless";
    if (root.type !== "Identifier") return "unknown";
    if (HARMLESS_GLOBALS.has(root.name) && !bindings.has(root.name)) return "harmless";
    return (root === callee && byName.get(root.name)) || "unknown";
  }

  function escapes(scope: Scope): boolean {
    const { name, node } = scope;
    if (name === undefined) return !scope.isHandedToHost || (isFunction(node) && Boolean(node.id));
    const hasSecondName = node.type === "FunctionExpression" && Boolean(node.id);
    const isReachableAsGlobal = namesUsedAsValues.has("globalThis") || propertyNames.has(name);
    return !byName.has(name) || namesUsedAsValues.has(name) || hasSecondName || isReachableAsGlobal;
  }

  const calls = scopes.flatMap((scope) => scope.calls.map((node) => ({ scope, node, callee: calleeOf(node) })));
  // A generator's parameters cannot yield.
  const isInBody = ({ scope, node }: (typeof calls)[number]): boolean =>
    !scope.obstacle && isFunction(scope.node) && node.start >= scope.node.body.start;
  const callsOf = Map.groupBy(calls, ({ callee }) => callee);

  /** Grows as it is iterated: each caller of a member becomes one. */
  function withCallers(callees: Set<Callee>, followsValues: boolean): Set<Callee> {
    for (const callee of callees) {
      for (const call of callsOf.get(callee) ?? []) if (isInBody(call)) callees.add(call.scope);
      if (followsValues && typeof callee === "object" && escapes(callee)) callees.add("unknown");
    }
    return callees;
  }

  const certain = withCallers(new Set(["waits"]), false);
  const apiEscapes = apiUses.some(
    ({ path, kind }) =>
      kind !== "assignment" &&
      !(kind === "call" && known.has(path)) &&
      api.waiting.some((waiting) => `${waiting}.`.startsWith(`${path}.`) || path.startsWith(`${waiting}.`)),
  );
  const possible = withCallers(new Set<Callee>(apiEscapes ? ["waits", "unknown"] : ["waits"]), true);

  const resumable = new Map<Scope, SuspendingCall[]>();
  const misplaced: WaitAnalysis["misplaced"][number][] = [];
  for (const call of calls) {
    const { scope, node, callee } = call;
    if (!isInBody(call)) {
      // At the top level, a call fails only if it really has to wait.
      if (certain.has(callee) && scope.parent) misplaced.push({ node, obstacle: scope.obstacle ?? "a default value" });
    } else if (possible.has(scope) && (possible.has(callee) || callee === "ends")) {
      if (!resumable.has(scope)) resumable.set(scope, []);
      resumable.get(scope)!.push({ node, callee: typeof callee === "object" ? callee : undefined });
    }
  }
  return { resumable, misplaced };
}
