/** The operators and primitives as they act in a trace: on numbers they compute, on lanes they record. */
import { compileFunction } from "node:vm";
import * as scalar from "../../math/index.ts";
import { Expression, Loop, leavesOf, lift, mapLeaves, operator } from "../compiler/expression.ts";
import type { Iteration } from "./iterate.ts";

export const isLane = (value: unknown): value is Expression => value instanceof Expression;

type Formula = (...operands: unknown[]) => unknown;

/** On lanes it is one operator, given by name, or a formula of several. */
function either(onLanes: string | Formula, onNumbers: (...operands: number[]) => unknown): Formula {
  return (...given) => {
    const operands = given.slice(0, onNumbers.length); // `map` and `reduce` pass more
    if (!operands.some(isLane)) return onNumbers(...(operands as number[]));
    return typeof onLanes === "string" ? operator(onLanes, ...operands) : onLanes(...operands);
  };
}

/** Adding 2^52 leaves a small whole number in the low bits of a double, where a shift by 52 can reach it. */
const TWO_52 = 4503599627370496;
const EXPONENT_BIAS = 1023;
const SIGN_BIT = -0;

const sqrt = either("sqrt", scalar.sqrt);
const abs = either((x) => operator("andnot", x, SIGN_BIT), scalar.abs);
const floor = either("floor", scalar.floor);
const min = either("pmin", scalar.min);
const max = either("pmax", scalar.max);
const powerOfTwo = either((n) => operator("shl", operator("add", n, TWO_52 + EXPONENT_BIAS)), scalar.powerOfTwo);
const exponentOf = either(
  (x) => operator("sub", operator("or", operator("shr_u", x), TWO_52), TWO_52 + EXPONENT_BIAS),
  scalar.exponentOf,
);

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

/** Doubling by addition has the same bits, and processors keep their multipliers busier than their adders. */
const product: Formula = (a, b) => (a === 2 ? operator("add", b, b) : operator("mul", a, b));

const BINARY: Readonly<Record<string, Formula>> = {
  "+": either("add", (a, b) => a + b),
  "-": either("sub", (a, b) => a - b),
  "*": either(product, (a, b) => a * b),
  "/": either("div", (a, b) => a / b),
  "<": either("lt", (a, b) => a < b),
  "<=": either("le", (a, b) => a <= b),
  ">": either("gt", (a, b) => a > b),
  ">=": either("ge", (a, b) => a >= b),
  "===": either("eq", (a, b) => a === b),
  "!==": either("ne", (a, b) => a !== b),
};

const INSTEAD: Readonly<Record<string, string>> = {
  "**": "x * x, or pow(x, y) from boxcar-amr/kernel",
  "%": "x - y * floor(x / y)",
  "==": "===",
  "!=": "!==",
  "&": "&&",
  "|": "||",
};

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
  return symbol in BINARY ? BINARY[symbol](left, right) : onPlainValues(symbol, left, right);
}

const CONDITIONS = ["lt", "le", "gt", "ge", "eq", "ne"];
const BITWISE = ["and", "or", "xor", "select"];

function isCondition({ node, operands }: Expression): boolean {
  if (node.kind === "constant") return typeof node.value === "boolean";
  if (node.kind !== "operator") return false;
  return BITWISE.includes(node.name) ? operands.every(isCondition) : CONDITIONS.includes(node.name);
}

/** SIMD chooses bit by bit, so a number in place of a comparison would quietly mix the two sides. */
function condition(value: unknown): Expression {
  const lane = lift(value);
  if (!isCondition(lane)) throw new Error("a cell's value is not true or false; compare it, as in `x !== 0`");
  return lane;
}

export function unary(symbol: string, operand: unknown): unknown {
  if (isLane(operand) && symbol === "-") return operator("xor", operand, SIGN_BIT);
  if (isLane(operand) && symbol === "!") return operator("xor", condition(operand), true);
  return onPlainValues(symbol, operand);
}

export function logical(symbol: "&&" | "||", left: unknown, right: () => unknown): unknown {
  if (isLane(left)) return operator(symbol === "&&" ? "and" : "or", condition(left), condition(right()));
  return symbol === "&&" ? left && right() : left || right();
}

/** `test ? yes : no`. Lanes may disagree, so both sides are computed, and records are chosen leaf by leaf. */
export function choose(test: unknown, yes: () => unknown, no: () => unknown): unknown {
  if (!isLane(test)) return test ? yes() : no();
  const [first, second] = [yes(), leavesOf(no())];
  return mapLeaves(first, (leaf, path) =>
    Object.is(leaf, second.get(path)) ? leaf : operator("select", leaf, second.get(path), condition(test)),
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

let openLoop: Loop | undefined;

export function iterate(start: object, { done, step, limit }: Iteration<object>): object {
  const names = Object.keys(start);
  const named = (values: readonly Expression[]): object => Object.fromEntries(names.map((key, n) => [key, values[n]]));
  const loop = new Loop(openLoop, Object.values(start).map(lift), limit);
  openLoop = loop;
  loop.done = condition(done(named(loop.variables)));
  const next = leavesOf(step(named(loop.variables)));
  loop.next = names.map((name) => lift(next.get(name)));
  openLoop = loop.parent;
  return named(names.map((_, index) => new Expression({ kind: "result", loop, index })));
}
