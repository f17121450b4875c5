/** The graph that running a formula on symbolic lanes leaves behind. */
import type { Input, Offset, Pass, Table } from "../language/pass.ts";

export type Leaf =
  | { readonly kind: "constant"; readonly value: number | boolean }
  | { readonly kind: "uniform"; readonly name: string }
  | { readonly kind: "load"; readonly source: Input | Pass; readonly path: string; readonly offset: Offset }
  | { readonly kind: "variable" | "result"; readonly loop: Loop; readonly index: number };

export type Operation =
  | { readonly kind: "operator"; readonly name: string }
  /** Its operand, a whole number of bytes into a table, as an integer. */
  | { readonly kind: "row" }
  | { readonly kind: "column"; readonly table: Table; readonly index: number };

/** An `iterate`: `variables` start as `start`, and become `next` in every lane that is not `done`. */
export class Loop {
  readonly depth: number;
  readonly parent: Loop | undefined;
  readonly limit: number;
  readonly start: readonly Expression[];
  readonly variables: readonly Expression[];
  next: readonly Expression[] = [];
  done: Expression = constant(true);

  constructor(parent: Loop | undefined, start: readonly Expression[], limit: number) {
    this.depth = (parent?.depth ?? 0) + 1;
    this.parent = parent;
    this.limit = limit;
    this.start = start;
    this.variables = start.map((_, index) => new Expression({ kind: "variable", loop: this, index }));
  }
}

let created = 0;

export class Expression {
  readonly id = created++;
  readonly node: Leaf | Operation;
  readonly operands: readonly Expression[];
  /** The same in every cell. */
  readonly uniform: boolean;
  /** The innermost loop on whose variables it depends. */
  readonly scope: Loop | undefined;

  constructor(node: Leaf | Operation, operands: readonly Expression[] = []) {
    this.node = node;
    this.operands = operands;
    this.uniform =
      node.kind === "operator" ? operands.every((x) => x.uniform) : node.kind === "constant" || node.kind === "uniform";
    this.scope = node.kind === "variable" ? node.loop : node.kind === "result" ? node.loop.parent : innermost(operands);
  }

  /** What must be known before this can be computed. */
  get dependencies(): readonly Expression[] {
    const { node } = this;
    return node.kind === "result" ? [...node.loop.start, ...node.loop.next, node.loop.done] : this.operands;
  }

  [Symbol.toPrimitive](): never {
    throw new Error("a cell's value reached code that needs a plain number; use + - * /, comparisons and ?: on it");
  }
}

function innermost(operands: readonly Expression[]): Loop | undefined {
  return operands.reduce<Loop | undefined>(
    (a, { scope }) => ((scope?.depth ?? 0) > (a?.depth ?? 0) ? scope : a),
    undefined,
  );
}

const interned = new Map<string, Expression>();

/** One expression per key, so that a formula written twice is computed once. */
export function intern(key: string, node: Leaf | Operation, operands: readonly Expression[] = []): Expression {
  const fullKey = `${key}(${operands.map((x) => x.id)})`;
  const expression = interned.get(fullKey) ?? new Expression(node, operands);
  interned.set(fullKey, expression);
  return expression;
}

function constant(value: number | boolean): Expression {
  return intern(Object.is(value, -0) ? "-0" : String(value), { kind: "constant", value });
}

export function lift(value: unknown): Expression {
  if (value instanceof Expression) return value;
  if (typeof value === "number" || typeof value === "boolean") return constant(value);
  throw new Error(`a formula used ${String(value)} as a lane`);
}

export const operator = (name: string, ...operands: unknown[]): Expression =>
  intern(name, { kind: "operator", name }, operands.map(lift));

/** A copy of a nested record or array with each leaf replaced. */
export function mapLeaves(tree: unknown, replace: (leaf: unknown, path: string) => unknown, path = ""): unknown {
  if (typeof tree !== "object" || tree === null || tree instanceof Expression) return replace(tree, path);
  const child = (value: unknown, key: string | number): unknown =>
    mapLeaves(value, replace, path ? `${path}.${key}` : `${key}`);
  if (Array.isArray(tree)) return tree.map(child);
  return Object.fromEntries(Object.entries(tree).map(([key, value]) => [key, child(value, key)]));
}

export function leavesOf(tree: unknown): Map<string, unknown> {
  const leaves = new Map<string, unknown>();
  mapLeaves(tree, (leaf, path) => leaves.set(path, leaf));
  return leaves;
}

/** Every expression that `roots` depend on, themselves included. */
export function reachableFrom(roots: Iterable<Expression>): Set<Expression> {
  const found = new Set(roots);
  for (const expression of found) for (const dependency of expression.dependencies) found.add(dependency);
  return found;
}
