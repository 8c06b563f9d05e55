import type { AnyNode, CallExpression, Function as FunctionNode, Identifier, Program, TryStatement } from "acorn";
import { ancestor, type AncestorVisitors } from "acorn-walk";
import { isFunction, propertyName } from "./syntax.ts";

/** A function, or another piece of code that runs by itself: the top level, parameters, a class field. */
export interface Scope {
  readonly node: AnyNode;
  /** The function around it. */
  readonly parent: Scope | undefined;
  /** What it is, in words, if it cannot be suspended. */
  obstacle: string | undefined;
  /** The variable that it is declared as. */
  readonly name: string | undefined;
  /** Whether it is written as an argument of an API call, so that only the host can call it. */
  readonly isHandedToHost: boolean;
  readonly isTopLevelDeclaration: boolean;
  readonly calls: CallExpression[];
  /** These include what the arrow functions inside it use. */
  usesThis: boolean;
  usesSuper: boolean;
  readonly argumentsUses: Identifier[];
}

export interface ApiUse {
  readonly path: string;
  readonly node: AnyNode;
  readonly kind: "call" | "assignment" | "value";
}

/** What one walk over a program finds. */
export interface Survey {
  readonly scopes: readonly Scope[];
  /** How often each name is declared or assigned, in any scope. */
  readonly bindings: ReadonlyMap<string, number>;
  /** Names that are used other than by calling them or handing them to the host. */
  readonly namesUsedAsValues: ReadonlySet<string>;
  readonly propertyNames: ReadonlySet<string>;
  readonly strings: readonly string[];
  readonly apiUses: readonly ApiUse[];
  readonly tryStatements: readonly TryStatement[];
}

/** `root.a.b` for a chain of plain property accesses on the API's root. */
export function apiPath(node: AnyNode, root: string): string | undefined {
  if (node.type === "Identifier") return node.name === root ? root : undefined;
  if (node.type !== "MemberExpression") return undefined;
  const [parent, name] = [apiPath(node.object, root), propertyName(node)];
  return parent && name !== undefined ? `${parent}.${name}` : undefined;
}

export function survey(program: Program, root: string): Survey {
  const scopes = new Map<AnyNode, Scope>();
  const bindings = new Map<string, number>();
  const [namesUsedAsValues, propertyNames] = [new Set<string>(), new Set<string>()];
  const strings: string[] = [];
  const apiUses: ApiUse[] = [];
  const tryStatements: TryStatement[] = [];

  const isApiCall = (node: AnyNode | undefined): boolean =>
    node?.type === "CallExpression" && apiPath(node.callee, root) !== undefined;

  function scopeAt(path: readonly AnyNode[], depth: number): Scope {
    const [node, parent] = [path[depth]!, path[depth - 1]];
    let scope = scopes.get(node);
    if (scope) return scope;
    const id = parent?.type === "VariableDeclarator" ? parent.id : node.type === "FunctionDeclaration" && node.id;
    scope = {
      node,
      parent: depth === 0 ? undefined : enclosing(path, depth),
      obstacle: isFunction(node) ? obstacleOf(node, parent) : depth === 0 ? "the top level" : "a class field",
      name: id && id.type === "Identifier" ? id.name : undefined,
      isHandedToHost: isApiCall(parent),
      isTopLevelDeclaration: depth === 1 && node.type === "FunctionDeclaration",
      calls: [],
      usesThis: false,
      usesSuper: false,
      argumentsUses: [],
    };
    scopes.set(node, scope);
    return scope;
  }

  /** The scope that holds the node at this depth of the path. */
  function enclosing(path: readonly AnyNode[], depth = path.length - 1): Scope {
    for (; depth > 1; depth--) {
      const [child, node] = [path[depth]!, path[depth - 1]!];
      const isFieldValue = node.type === "PropertyDefinition" && node.value === child;
      if (isFunction(node) || isFieldValue || node.type === "StaticBlock") break;
    }
    return scopeAt(path, depth - 1);
  }

  /** The scope of a use, and those around it as far as arrow functions pass `this` through. */
  function sharingThis(path: readonly AnyNode[]): Scope[] {
    const sharing = [enclosing(path)];
    while (sharing.at(-1)!.node.type === "ArrowFunctionExpression") sharing.push(sharing.at(-1)!.parent!);
    return sharing;
  }

  function noteApiUse(path: readonly AnyNode[]): void {
    let depth = path.length - 1;
    while (path[depth - 1]!.type === "MemberExpression" && apiPath(path[depth - 1]!, root)) depth--;
    const [node, parent] = [path[depth]!, path[depth - 1]!];
    const isCall = parent.type === "CallExpression" && parent.callee === node;
    const isAssignment = parent.type === "AssignmentExpression" && parent.left === node;
    apiUses.push({ path: apiPath(node, root)!, node, kind: isCall ? "call" : isAssignment ? "assignment" : "value" });
  }

  const countBinding = ({ name }: Identifier): void => void bindings.set(name, (bindings.get(name) ?? 0) + 1);
  const visitors: AncestorVisitors<unknown> & { VariablePattern: typeof countBinding } = {
    VariablePattern: countBinding,
    Function: (_node, _state, path) => void scopeAt(path, path.length - 1),
    CallExpression: (node, _state, path) => void enclosing(path).calls.push(node),
    TryStatement: (node) => void tryStatements.push(node),
    Literal: ({ value }) => void (typeof value === "string" && strings.push(value)),
    TemplateLiteral: ({ quasis }) => void strings.push(...quasis.map(({ value }) => value.raw)),
    MemberExpression: (node) => void propertyNames.add(propertyName(node) ?? ""),
    ObjectPattern({ properties }) {
      for (const it of properties) if (it.type === "Property" && "name" in it.key) propertyNames.add(it.key.name);
    },
    Identifier(node, _state, path) {
      const parent = path.at(-2)!;
      const isCallee = parent.type === "CallExpression" && parent.callee === node;
      if (node.name === root) noteApiUse(path);
      else if (node.name === "arguments") for (const scope of sharingThis(path)) scope.argumentsUses.push(node);
      else if (!isCallee && !isApiCall(parent)) namesUsedAsValues.add(node.name);
    },
    ThisExpression(_node, _state, path) {
      for (const scope of sharingThis(path)) scope.usesThis = true;
      // In a plain call, `this` is the global object, through which any top-level function can be reached.
      const parent = path.at(-2)!;
      if (parent.type === "VariableDeclarator" || (parent.type === "MemberExpression" && parent.computed)) {
        namesUsedAsValues.add("globalThis");
      }
    },
    Super(_node, _state, path) {
      for (const scope of sharingThis(path)) scope.usesThis = scope.usesSuper = true;
    },
    MetaProperty(_node, _state, path) {
      for (const scope of sharingThis(path)) scope.obstacle ??= "a function that uses new.target";
    },
  };
  ancestor(program, visitors);
  return { scopes: [...scopes.values()], bindings, namesUsedAsValues, propertyNames, strings, apiUses, tryStatements };
}

function obstacleOf(node: FunctionNode, parent: AnyNode | undefined): string | undefined {
  if (node.async) return "an async function";
  if (node.generator) return "a generator";
  const kind = parent?.type === "Property" || parent?.type === "MethodDefinition" ? parent.kind : undefined;
  return kind === "get"
    ? "a getter"
    : kind === "set"
      ? "a setter"
      : kind === "constructor"
        ? "a constructor"
        : undefined;
}
