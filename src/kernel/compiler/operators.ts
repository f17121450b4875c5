/** All the operators that a graph may hold. Each back end has a record with these keys, so none can lack one. */
import { abs, exponentOf, floor, max, min, powerOfTwo, sqrt } from "../../math/index.ts";

export type ValueType = "real" | "condition";

export interface OperatorDefinition {
  readonly operands: readonly ValueType[];
  readonly result: ValueType;
  /** The meaning, which every back end must match bit for bit. A condition is 1 or 0 here. */
  readonly scalar: (a: number, b: number, c: number) => number;
}

type Scalar = OperatorDefinition["scalar"];

const unary = (scalar: Scalar): OperatorDefinition => ({ operands: ["real"], result: "real", scalar });

const binary = (scalar: Scalar): OperatorDefinition => ({ operands: ["real", "real"], result: "real", scalar });

const comparison = (holds: (a: number, b: number) => boolean): OperatorDefinition => ({
  operands: ["real", "real"],
  result: "condition",
  scalar: (a, b) => (holds(a, b) ? 1 : 0),
});

export const OPERATORS = {
  add: binary((a, b) => a + b),
  subtract: binary((a, b) => a - b),
  multiply: binary((a, b) => a * b),
  divide: binary((a, b) => a / b),
  min: binary(min),
  max: binary(max),
  negate: unary((a) => -a),
  abs: unary(abs),
  sqrt: unary(sqrt),
  floor: unary(floor),
  powerOfTwo: unary(powerOfTwo),
  exponentOf: unary(exponentOf),
  less: comparison((a, b) => a < b),
  lessOrEqual: comparison((a, b) => a <= b),
  equal: comparison((a, b) => a === b),
  notEqual: comparison((a, b) => a !== b),
  and: { operands: ["condition", "condition"], result: "condition", scalar: (a, b) => a & b },
  or: { operands: ["condition", "condition"], result: "condition", scalar: (a, b) => a | b },
  not: { operands: ["condition"], result: "condition", scalar: (a) => 1 - a },
  select: { operands: ["condition", "real", "real"], result: "real", scalar: (test, yes, no) => (test ? yes : no) },
} satisfies Record<string, OperatorDefinition>;

export type Operator = keyof typeof OPERATORS;

/** Adding 2^52 leaves a small whole number in the low bits of a double, where a shift by 52 can reach it. */
export const TWO_52 = 2 ** 52;
export const MANTISSA_BITS = 52;
/** 2^52 plus the bias of a double's exponent. */
export const SHIFTED_BIAS = TWO_52 + 1023;
