/** The typed graph that running a formula on symbolic lanes leaves behind. */
import type { Offset } from "../language/pass.ts";
import { OPERATORS, type Operator, type ValueType } from "./operators.ts";

/** One stored array, at an offset from the cell in hand: a result of the pass with this number, or else an input. */
export interface Load {
  readonly kind: "load";
  readonly pass: number | undefined;
  readonly name: string;
  readonly offset: Offset;
}

export type Node =
  /** A call may replace it. `index` is its place in the graph's `constants`, once it has one. */
  | { readonly kind: "constant"; readonly value: number | boolean; readonly index?: number }
  /** A constant that no call can replace, such as one that keeps a read within its table. */
  | { readonly kind: "literal"; readonly value: number }
  | { readonly kind: "uniform"; readonly name: string }
  | Load
  /** A loop's variable, as its body sees it and as the loop leaves it. */
  | { readonly kind: "variable" | "result"; readonly loop: Loop; readonly index: number }
  | { readonly kind: "operator"; readonly name: Operator }
  /** Its operand, a whole number of bytes into a table or a buffer, as an integer. */
  | { readonly kind: "row" }
  | { readonly kind: "column"; readonly table: number; readonly index: number }
  /** The first or the second of the two doubles at a `row` of one of the caller's buffers. */
  | { readonly kind: "element"; readonly buffer: number; readonly index: number }
  /** This cell's entry of an accumulator, before the pass updates it. */
  | { readonly kind: "accumulator"; readonly index: number };

/** The compiler recurses along a chain, and must stay within the stack. */
const MOST_DEPTH = 2000;

export class Expression {
  readonly node: Node;
  readonly operands: readonly Expression[];
  readonly type: ValueType;
  /** The longest chain of operations that leads to it. */
  readonly depth: number;
  /** The same in every cell. */
  readonly uniform: boolean;
  /** The loops on whose variables it depends, outermost first. */
  readonly loops: readonly Loop[];

  constructor(node: Node, operands: readonly Expression[] = []) {
    this.node = node;
    this.operands = operands;
    this.depth = 1 + operands.reduce((most, { depth }) => Math.max(most, depth), 0);
    if (this.depth > MOST_DEPTH)
      throw new Error(`a formula cannot chain over ${MOST_DEPTH} operations; use table or iterate, or two kernels`);
    this.type = typeOf(node);
    this.uniform =
      node.kind === "operator"
        ? operands.every((x) => x.uniform)
        : node.kind === "constant" || node.kind === "literal" || node.kind === "uniform";
    if (node.kind === "variable") this.loops = [node.loop];
    else this.loops = node.kind === "result" ? node.loop.outerLoops : loopsOf(operands);
  }

  /** The loop in which it must be computed. */
  get scope(): Loop | undefined {
    return this.loops.at(-1);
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

function typeOf(node: Node): ValueType {
  if (node.kind === "operator") return OPERATORS[node.name].result;
  return node.kind === "constant" && typeof node.value === "boolean" ? "condition" : "real";
}

const NO_LOOPS: readonly Loop[] = [];

function loopsOf(expressions: readonly Expression[]): readonly Loop[] {
  let found = NO_LOOPS;
  for (const { loops } of expressions) {
    if (loops.length === 0 || loops === found) continue;
    found = found.length === 0 ? loops : [...new Set([...found, ...loops])].sort((a, b) => a.serial - b.serial);
  }
  return found;
}

const MOST_ROUNDS = 2 ** 31 - 1;

let loopsMade = 0;

type LoopBody = (variables: readonly Expression[]) => { readonly done: unknown; readonly next: readonly unknown[] };

/** An `iterate`: `variables` start as `start`, and become `next` in every lane that is not `done`. */
export class Loop {
  /** A loop within another is made after it. */
  readonly serial = loopsMade++;
  readonly limit: number;
  readonly start: readonly Expression[];
  readonly variables: readonly Expression[];
  readonly done: Expression;
  readonly next: readonly Expression[];
  readonly outerLoops: readonly Loop[];
  readonly results: readonly Expression[];

  constructor(start: readonly unknown[], limit: number, body: LoopBody) {
    this.limit = Math.min(Math.ceil(limit), MOST_ROUNDS);
    this.start = start.map((value) => lift(value, "real"));
    this.variables = start.map((_, index) => new Expression({ kind: "variable", loop: this, index }));
    const { done, next } = body(this.variables);
    this.done = lift(done, "condition");
    this.next = next.map((value) => lift(value, "real"));
    this.outerLoops = loopsOf([...this.start, ...this.next, this.done]).filter((loop) => loop !== this);
    this.results =
      this.limit > 0 ? start.map((_, index) => new Expression({ kind: "result", loop: this, index })) : this.start;
  }
}

const WRONG_TYPE: Readonly<Record<ValueType, string>> = {
  real: "a condition is not a number; write `test ? 1 : 0`",
  condition: "a cell's value is not true or false; compare it, as in `x !== 0`",
};

/** An expression as it is, or a plain value as a constant. */
export function lift(value: unknown, type?: ValueType): Expression {
  const isPlain = typeof value === "number" || typeof value === "boolean";
  if (!isPlain && !(value instanceof Expression))
    throw new Error(`the formula gives ${String(value)}, where a number is needed`);
  const expression = isPlain ? new Expression({ kind: "constant", value }) : value;
  if (type && expression.type !== type) throw new Error(WRONG_TYPE[type]);
  return expression;
}

export const literal = (value: number): Expression => new Expression({ kind: "literal", value });

export function operator(name: Operator, ...operands: unknown[]): Expression {
  const types = OPERATORS[name].operands;
  return new Expression(
    { kind: "operator", name },
    types.map((type, n) => lift(operands[n], type)),
  );
}

/** `test ? yes : no`, for two numbers or two conditions. */
export function select(test: unknown, yes: unknown, no: unknown): Expression {
  if (lift(yes).type === "real") return operator("select", test, yes, no);
  return operator("or", operator("and", test, yes), operator("and", operator("not", test), no));
}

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

export const loadsIn = (roots: Iterable<Expression>): Load[] =>
  [...reachableFrom(roots)].flatMap(({ node }) => (node.kind === "load" ? [node] : []));

/** Unlike JSON, this keeps -0, NaN and the infinities. `Number` reads it back. */
export const textOf = (value: number | boolean): string => (Object.is(value, -0) ? "-0" : String(value));
