/** Questions about a syntax tree. */
import type { AnyNode } from "acorn";

export const isFunction = ({ type }: AnyNode): boolean =>
  type === "ArrowFunctionExpression" || type === "FunctionExpression" || type === "FunctionDeclaration";

/** In the order of the text. */
export function childrenOf(node: AnyNode): AnyNode[] {
  return Object.values(node)
    .flat()
    .filter((value): value is AnyNode => typeof value === "object" && value !== null && "type" in value)
    .sort((a, b) => a.start - b.start || b.end - a.end);
}

export function assigns(node: AnyNode): boolean {
  if (node.type === "AssignmentExpression" || node.type === "UpdateExpression") return true;
  return !isFunction(node) && childrenOf(node).some(assigns);
}

/** The variables and members that a pattern, or the left side of an assignment, sets. */
export function targetsOf(pattern: AnyNode): AnyNode[] {
  if (pattern.type === "Identifier" || pattern.type === "MemberExpression") return [pattern];
  if (pattern.type === "AssignmentPattern") return targetsOf(pattern.left);
  if (pattern.type === "Property") return targetsOf(pattern.value);
  return childrenOf(pattern).flatMap(targetsOf);
}

/** A function's parameters and variables, in whichever of its blocks. */
export function variablesOf(node: AnyNode & { readonly params: readonly AnyNode[]; readonly body: AnyNode }): string[] {
  const declared = (each: AnyNode): AnyNode[] => {
    if (isFunction(each)) return [];
    return each.type === "VariableDeclarator" ? targetsOf(each.id) : childrenOf(each).flatMap(declared);
  };
  const targets = [...node.params.flatMap(targetsOf), ...declared(node.body)];
  return targets.flatMap((target) => (target.type === "Identifier" ? [target.name] : []));
}
