/** The operators and primitives as they act in a trace: on numbers they compute, on lanes they record. */
import { compileFunction } from "node:vm";
import * as scalar from "../../math/index.ts";
import { Expression, Loop, leavesOf, lift, mapLeaves, operator, select } from "../compiler/expression.ts";
import type { Operator } from "../compiler/operators.ts";
import type { Iteration } from "./iterate.ts";

export const isLane = (value: unknown): value is Expression => value instanceof Expression;

type Formula = (...operands: unknown[]) => unknown;

/** On lanes it is one operator, given by name, or a formula of several. */
function either(onLanes: Operator | Formula, onNumbers: (...operands: number[]) => unknown): Formula {
  return (...given) => {
    const operands = given.slice(0, onNumbers.length); // `map` and `reduce` pass more
    if (!operands.some(isLane)) return onNumbers(...(operands as number[]));
    // A field that was not called says so when it is taken for a number.
    for (const operand of operands) if (typeof operand === "function") Number(operand);
    return typeof onLanes === "string" ? operator(onLanes, ...operands) : onLanes(...operands);
  };
}

const sqrt = either("sqrt", scalar.sqrt);
const abs = either("abs", scalar.abs);
const floor = either("floor", scalar.floor);
const min = either("min", scalar.min);
const max = either("max", scalar.max);
const powerOfTwo = either("powerOfTwo", scalar.powerOfTwo);
const exponentOf = either("exponentOf", scalar.exponentOf);

/** Each scalar function that is one or two instructions, and its form on lanes. */
export const PRIMITIVES = new Map<(...operands: never[]) => unknown, Formula>([
  [scalar.sqrt, sqrt],
  [scalar.abs, abs],
  [scalar.floor, floor],
  [scalar.min, min],
  [scalar.max, max],
  [scalar.powerOfTwo, powerOfTwo],
  [scalar.exponentOf, exponentOf],
  [Math.sqrt, sqrt],
  [Math.abs, abs],
  [Math.floor, floor],
]);

/** The operator with its operands exchanged. */
const mirrored =
  (name: Operator): Formula =>
  (a, b) =>
    operator(name, b, a);

const BINARY: Readonly<Record<string, Formula>> = {
  "+": either("add", (a, b) => a + b),
  "-": either("subtract", (a, b) => a - b),
  "*": either("multiply", (a, b) => a * b),
  "/": either("divide", (a, b) => a / b),
  "<": either("less", (a, b) => a < b),
  "<=": either("lessOrEqual", (a, b) => a <= b),
  ">": either(mirrored("less"), (a, b) => a > b),
  ">=": either(mirrored("lessOrEqual"), (a, b) => a >= b),
  "===": either("equal", (a, b) => a === b),
  "!==": either("notEqual", (a, b) => a !== b),
};

const INSTEAD: Readonly<Record<string, string>> = {
  "**": "x * x, or pow(x, y) from boxcar-amr/kernel",
  "%": "x - y * floor(x / y)",
  "==": "===",
  "!=": "!==",
  "&": "&&",
  "|": "||",
};

export const UNDEFINED_OPERAND =
  "the formula computes with undefined; is a parameter misspelt, or missing from the call of run?";

const plainOperators = new Map<string, Formula>();

/** An operator that kernels lack, on values that are the same in every cell. */
function onPlainValues(symbol: string, ...operands: unknown[]): unknown {
  if (operands.some(isLane)) {
    const instead = symbol in INSTEAD ? `write ${INSTEAD[symbol]}` : "use + - * /, comparisons, && || ! and ?:";
    throw new Error(`${symbol} cannot take a cell's value; ${instead}`);
  }
  const code = operands.length === 1 ? `return ${symbol} a` : `return a ${symbol} b`;
  if (!plainOperators.has(code)) plainOperators.set(code, compileFunction(code, ["a", "b"]) as Formula);
  return (plainOperators.get(code) as Formula)(...operands);
}

export function binary(symbol: string, left: unknown, right: unknown): unknown {
  if ((left === undefined || right === undefined) && !/^[=!]=|^in/.test(symbol)) throw new Error(UNDEFINED_OPERAND);
  return symbol in BINARY ? BINARY[symbol](left, right) : onPlainValues(symbol, left, right);
}

export function unary(symbol: string, operand: unknown): unknown {
  if (operand === undefined && symbol === "-") throw new Error(UNDEFINED_OPERAND);
  if (isLane(operand) && symbol === "-") return operator("negate", operand);
  if (isLane(operand) && symbol === "!") return operator("not", operand);
  return onPlainValues(symbol, operand);
}

export function logical(symbol: "&&" | "||", left: unknown, right: () => unknown): unknown {
  if (isLane(left)) return operator(symbol === "&&" ? "and" : "or", left, right());
  return symbol === "&&" ? left && right() : left || right();
}

/** `test ? yes : no`. Lanes may disagree, so both sides are computed, and records are chosen leaf by leaf. */
export function choose(test: unknown, yes: () => unknown, no: () => unknown): unknown {
  if (!isLane(test)) return test ? yes() : no();
  lift(test, "condition");
  const first = yes();
  const second = leavesOf(no());
  return mapLeaves(first, (leaf, path) =>
    Object.is(leaf, second.get(path)) ? leaf : select(test, leaf, second.get(path)),
  );
}

const MUST_BE_KNOWN: Readonly<Record<string, string>> = {
  if: "`if` cannot depend on a cell's value; write `test ? yes : no`",
  switch: "`switch` cannot depend on a cell's value; write `test ? yes : no`",
  loop: "a loop cannot depend on a cell's value; write iterate(start, { step, done, limit })",
  index: "an index cannot depend on a cell's value; choose with `test ? yes : no`",
  test: "the test of filter, find, some or every cannot depend on a cell's value; use map or reduce",
  assignment: "both sides of a choice are computed, so neither may assign; write `x = test ? yes : no`",
};

/** A value that is decided while tracing, such as the test of an `if`. */
export function known(use: string, value: unknown): unknown {
  if (isLane(value)) throw new Error(MUST_BE_KNOWN[use]);
  return value;
}

export function iterate(start: object, { done, step, limit }: Iteration<object>): object {
  const names = Object.keys(start);
  const named = (values: readonly Expression[]): object => Object.fromEntries(names.map((key, n) => [key, values[n]]));
  const loop = new Loop(Object.values(start), limit, (variables) => {
    const isDone = done(named(variables));
    const next = leavesOf(step(named(variables)));
    return { done: isDone, next: names.map((name) => next.get(name)) };
  });
  return named(loop.results);
}
