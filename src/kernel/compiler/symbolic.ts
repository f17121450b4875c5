/** The operators and primitives as they act during the build: on numbers they compute, on lanes they record. */
import * as scalar from "../../math/index.ts";
import type { Iteration } from "../primitives.ts";
import { Expression, Loop, leavesOf, lift, mapLeaves, operator } from "./expression.ts";

const isLane = (value: unknown): value is Expression => value instanceof Expression;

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

export const sqrt = either("sqrt", scalar.sqrt);
export const abs = either((x) => operator("andnot", x, SIGN_BIT), scalar.abs);
export const floor = either("floor", scalar.floor);
export const min = either("pmin", scalar.min);
export const max = either("pmax", scalar.max);
export const powerOfTwo = either((n) => operator("shl", operator("add", n, TWO_52 + EXPONENT_BIAS)), scalar.powerOfTwo);
export const exponentOf = either(
  (x) => operator("sub", operator("or", operator("shr_u", x), TWO_52), TWO_52 + EXPONENT_BIAS),
  scalar.exponentOf,
);

/** Doubling by addition has the same bits, and processors keep their multipliers busier than their adders. */
const product: Formula = (a, b) => (a === 2 ? operator("add", b, b) : operator("mul", a, b));

export const binary = {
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
  if (!isCondition(lane)) throw new Error("a lane is not true or false: compare it, as in `x !== 0`");
  return lane;
}

export const unary = {
  "-": either(
    (a) => operator("xor", a, SIGN_BIT),
    (a) => -a,
  ),
  "!": (a: unknown): unknown => (isLane(a) ? operator("xor", condition(a), true) : !a),
};

export const logical = {
  "&&": (a: unknown, b: () => unknown): unknown =>
    isLane(a) ? operator("and", condition(a), condition(b())) : a && b(),
  "||": (a: unknown, b: () => unknown): unknown =>
    isLane(a) ? operator("or", condition(a), condition(b())) : a || b(),
};

/** `test ? yes : no`. Lanes may disagree, so both sides are computed, and records are chosen leaf by leaf. */
export function choose(test: unknown, yes: () => unknown, no: () => unknown): unknown {
  if (!isLane(test)) return test ? yes() : no();
  const [first, second] = [yes(), leavesOf(no())];
  return mapLeaves(first, (leaf, path) =>
    Object.is(leaf, second.get(path)) ? leaf : operator("select", leaf, second.get(path), condition(test)),
  );
}

/** The test of an `if`, a `switch` or a loop, which is decided while building. */
export function known(test: unknown): unknown {
  if (isLane(test)) throw new Error("`if`, `switch` and loops cannot depend on a lane: use `?:` or `iterate`");
  return test;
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
