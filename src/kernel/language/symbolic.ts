/** The operators and primitives as they act in a trace: on numbers they compute, on lanes they record. */
import { compileFunction } from "node:vm";
import * as scalar from "../../math/index.ts";
import { Expression, Loop, lift, operator, select } from "../compiler/expression.ts";
import type { Operator } from "../compiler/operators.ts";
import { inBranch, noteChoice, noteNew, now, requireDistinct } from "./changes.ts";
import { type Iteration, requireLimit } from "./iterate.ts";

export const isLane = (value: unknown): value is Expression => value instanceof Expression;

type Formula = (...operands: unknown[]) => unknown;

/** On lanes it is one operator, given by name, or a formula of several. */
function either(onLanes: Operator | Formula, onNumbers: (...operands: number[]) => unknown): Formula {
  return (...given) => {
    const operands = given.slice(0, onNumbers.length); // `map` and `reduce` pass more
    if (!operands.some(isLane)) return onNumbers(...(operands as number[]));
    operands.forEach(requireNumber);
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
  "**": "x * x for a whole power, or for x >= 0 pow(x, y) from boxcar-amr/kernel",
  "%": "x - y * floor(x / y), which has the sign of y",
  "==": "===",
  "!=": "!==",
  "&": "&& between conditions, or x - 2 * floor(x / 2) for the lowest bit",
  "|": "|| between conditions, or floor(x) for a whole number",
};

export const UNDEFINED_OPERAND = "the formula computes with undefined";

/** JavaScript would make a NaN or a string of anything else. */
export function requireNumber(value: unknown): void {
  if (value === undefined) throw new Error(UNDEFINED_OPERAND);
  if (isLane(value) || typeof value === "number" || typeof value === "boolean") return;
  // A field that was not called says so when it is taken for a number.
  if (typeof value === "function") Number(value);
  const kind = Array.isArray(value) ? "an array" : value === null ? "null" : `a value of type ${typeof value}`;
  throw new Error(`the formula computes with ${kind}, where it needs a number`);
}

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
  const operands = [left, right];
  if (/^[=!]=/.test(symbol)) operands.forEach(requireDistinct);
  else if (!/^in/.test(symbol) && !operands.some((each) => typeof each === "string" || typeof each === "bigint"))
    operands.forEach(requireNumber);
  return symbol in BINARY ? BINARY[symbol](left, right) : onPlainValues(symbol, left, right);
}

export function unary(symbol: string, operand: unknown): unknown {
  if (symbol === "-" && typeof operand !== "bigint") requireNumber(operand);
  if (isLane(operand) && symbol === "-") return operator("negate", operand);
  if (isLane(operand) && symbol === "!") return operator("not", operand);
  return onPlainValues(symbol, operand);
}

export function logical(symbol: "&&" | "||", left: unknown, right: () => unknown): unknown {
  if (isLane(left)) return operator(symbol === "&&" ? "and" : "or", left, inBranch(right));
  return symbol === "&&" ? left && right() : left || right();
}

const isRecord = (value: unknown): value is Readonly<Record<string, unknown>> =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;

/** An array or a plain record, as against an instance of a class. */
export const isGroup = (value: unknown): value is Readonly<Record<string, unknown>> =>
  Array.isArray(value) || isRecord(value);

const shapeOf = (value: unknown): string | undefined => {
  if (Array.isArray(value)) return `an array of ${value.length}`;
  if (isRecord(value)) return `{ ${Object.keys(value).sort().join(", ")} }`;
  return isLane(value) || typeof value === "number" || typeof value === "boolean" ? "one value" : undefined;
};

function chosen(test: Expression, yes: unknown, no: unknown, start: number): unknown {
  if (Object.is(yes, no)) return yes;
  const shape = shapeOf(yes);
  const other = shapeOf(no);
  if (yes === undefined || no === undefined) throw new Error(UNDEFINED_OPERAND);
  if (!shape || !other) {
    throw new Error(
      "a cell's value can choose only between numbers, arrays and plain records; " +
        "choose between the results, as in `test ? a.f(x) : b.f(x)`",
    );
  }
  if (shape !== other) throw new Error(`the two sides of \`?:\` must have one shape, not ${shape} and ${other}`);
  if (!Array.isArray(yes) && !isRecord(yes)) return select(test, yes, no);
  const part = (value: unknown, key: string | number): unknown =>
    chosen(test, value, Reflect.get(no as object, key), start);
  const result = Array.isArray(yes)
    ? yes.map(part)
    : Object.fromEntries(Object.entries(yes).map(([key, value]) => [key, part(value, key)]));
  noteChoice(start, result, [yes, no as object]);
  return result;
}

/** `test ? yes : no`. Lanes may disagree, so both sides are computed, and records are chosen leaf by leaf. */
export function choose(test: unknown, yes: () => unknown, no: () => unknown): unknown {
  if (!isLane(test)) return test ? yes() : no();
  const start = now();
  return chosen(lift(test, "condition"), inBranch(yes), inBranch(no), start);
}

const MUST_BE_KNOWN: Readonly<Record<string, string>> = {
  if: "`if` cannot depend on a cell's value; write `test ? yes : no`",
  switch: "`switch` cannot depend on a cell's value; write `test ? yes : no`",
  loop: "a loop cannot depend on a cell's value; write iterate(start, { step, done, limit })",
  index: "an index cannot depend on a cell's value; choose with `test ? yes : no`, or use table from boxcar-amr/kernel",
  test: "the test of filter, find, some or every cannot depend on a cell's value; use map or reduce",
};

/** A value that is decided while tracing, such as the test of an `if`. */
export function known(use: string, value: unknown): unknown {
  if (isLane(value)) throw new Error(MUST_BE_KNOWN[use]);
  return value;
}

export function iterate(start: object, { done, step, limit }: Iteration<object>): object {
  requireLimit(limit);
  const shape = shapeOf(start);
  if (!isRecord(start)) throw new Error("iterate starts from a record of numbers, such as { x: 1 }");
  Object.values(start).forEach(requireNumber);
  const names = Object.keys(start);
  const named = (values: readonly Expression[]): object =>
    noteNew(Object.fromEntries(names.map((key, n) => [key, values[n]])));
  const loop = new Loop(Object.values(start), limit, (variables) => {
    const state = named(variables);
    const isDone = inBranch(() => done(state));
    const next = inBranch(() => step(state));
    if (shapeOf(next) !== shape) throw new Error(`the step of iterate must give ${shape}, as its start has`);
    Object.values(next).forEach(requireNumber);
    return { done: isDone, next: names.map((name) => Reflect.get(next, name)) };
  });
  return named(loop.results);
}
