/** Copies a traced graph, so that a formula written twice is computed once. No rule here changes a bit of any result. */
import { exponentOf, powerOfTwo } from "../../math/index.ts";
import { Expression, Loop, lift, type Node, textOf } from "./expression.ts";
import type { Operator } from "./operators.ts";

const ESCAPED = "a value from inside `iterate` is used outside it; return it in the state";

const constantOf = ({ node }: Expression): number | boolean | undefined =>
  node.kind === "constant" ? node.value : undefined;

function hasExactReciprocal(value: unknown): value is number {
  return typeof value === "number" && Math.abs(exponentOf(value)) < 1022 && value === powerOfTwo(exponentOf(value));
}

export class ValueNumbering {
  /** A line for each distinct expression and loop. Graphs with equal listings differ only in their constants. */
  readonly listing: string[] = [];
  /** In the order of their first use. A condition is 1 or 0. */
  readonly constants: number[] = [];
  readonly #byLine = new Map<string, Expression>();
  readonly #numbers = new Map<Expression | Loop, number>();
  readonly #copies = new Map<Expression, Expression>();

  /** The copy of a value that a pass gives. */
  add(original: Expression): Expression {
    if (original.scope) throw new Error(ESCAPED);
    return this.#copyOf(original);
  }

  numberOf(copy: Expression | Loop): number {
    return this.#numbers.get(copy) as number;
  }

  #copyOf(original: Expression): Expression {
    const known = this.#copies.get(original);
    if (known) return known;
    const { node } = original;
    if (node.kind === "result") {
      this.#copyLoop(node.loop);
      return this.#copies.get(original) as Expression;
    }
    const operands: Expression[] = [];
    for (const operand of original.operands) operands.push(this.#copyOf(operand));
    const copy = node.kind === "operator" ? this.#simplified(node.name, operands) : this.#shared(node, operands);
    this.#copies.set(original, copy);
    return copy;
  }

  #copyLoop(original: Loop): void {
    const copyAll = (values: readonly Expression[]): Expression[] => values.map((value) => this.#copyOf(value));
    const replace = (originals: readonly Expression[], copies: readonly Expression[]): void => {
      copies.forEach((copy, n) => {
        this.#copies.set(originals[n], copy);
        this.#list(copy, copy.node.kind);
      });
    };
    const loop = new Loop(copyAll(original.start), original.limit, (variables) => {
      replace(original.variables, variables);
      return { done: this.#copyOf(original.done), next: copyAll(original.next) };
    });
    const parts = [...loop.variables, ...loop.start, ...loop.next, loop.done].map((part) => this.numberOf(part));
    this.#list(loop, `loop ${loop.limit}(${parts})`);
    replace(original.results, loop.results);
  }

  #simplified(name: Operator, operands: readonly Expression[]): Expression {
    const [a, b, c] = operands;
    // Processors keep their multipliers busier than their adders, and their dividers are slow.
    if (name === "multiply" && constantOf(a) === 2) return this.#simplified("add", [b, b]);
    const divisor = name === "divide" ? constantOf(b) : undefined;
    if (hasExactReciprocal(divisor)) return this.#simplified("multiply", [this.#copyOf(lift(1 / divisor)), a]);
    if (name === "select" && a.node.kind === "operator" && a.node.name === "not")
      return this.#simplified("select", [a.operands[0], c, b]);
    if (name === "select" && b === c) return b;
    return this.#shared({ kind: "operator", name }, operands);
  }

  #shared(node: Node, operands: readonly Expression[]): Expression {
    const line = `${describe(node)}(${operands.map((operand) => this.numberOf(operand))})`;
    const known = this.#byLine.get(line);
    if (known) return known;
    const isConstant = node.kind === "constant";
    const index = isConstant ? this.constants.push(Number(node.value)) - 1 : 0;
    const expression = new Expression(isConstant ? { ...node, index } : node, operands);
    this.#byLine.set(line, expression);
    this.#list(expression, isConstant ? expression.type : line);
    return expression;
  }

  #list(part: Expression | Loop, line: string): void {
    this.#numbers.set(part, this.listing.length);
    this.listing.push(line);
  }
}

function describe(node: Node): string {
  switch (node.kind) {
    case "constant":
      return textOf(node.value);
    case "literal":
      return `literal ${textOf(node.value)}`;
    case "uniform":
      return `uniform ${JSON.stringify(node.name)}`;
    case "load":
      return `load ${node.pass ?? "input"} ${JSON.stringify(node.name)} ${node.offset}`;
    case "operator":
      return node.name;
    case "row":
      return "row";
    case "column":
      return `column ${node.table} ${node.index}`;
    case "element":
      return `element ${node.buffer} ${node.index}`;
    case "accumulator":
      return `accumulator ${node.index}`;
    case "variable":
    case "result":
      throw new Error(ESCAPED);
  }
}
