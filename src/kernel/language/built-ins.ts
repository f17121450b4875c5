/** What JavaScript's own functions may do with lanes. Any other would compare or convert them, and be quietly wrong. */
import { abs, cbrt, clamp, cosPi, exp, floor, log, log10, max, min, pow, sinPi, sqrt } from "../../math/index.ts";
import { type AnyFunction, isNative } from "./closures.ts";

const methodsOf = (owner: object, names: string): AnyFunction[] =>
  names.split(" ").map((name) => Reflect.get(owner, name));

/** These only move values about. */
export const MOVES_LANES = new Set<unknown>([
  ...methodsOf(Array.prototype, "at concat entries fill flat keys pop push reverse shift slice splice"),
  ...methodsOf(Array.prototype, "toReversed toSpliced unshift values with"),
  ...methodsOf(Array, "isArray of"),
  ...methodsOf(Object, "assign defineProperty entries freeze fromEntries keys values"),
  ...methodsOf(console, "log error"),
]);

/** These change the array that they are called on. */
export const CHANGES_SELF = new Set<unknown>(
  methodsOf(Array.prototype, "copyWithin fill pop push reverse shift sort splice unshift"),
);

/** These give a new array or record. */
export const MAKES_OBJECT = new Set<unknown>([
  ...methodsOf(Array.prototype, "concat filter flat flatMap map slice toReversed toSorted toSpliced with"),
  ...methodsOf(Array, "from of"),
  ...methodsOf(Object, "entries fromEntries keys values"),
  Array,
]);

/** These take only numbers. */
export const TAKES_NUMBERS = new Set<unknown>([
  ...methodsOf(Math, Object.getOwnPropertyNames(Math).join(" ")),
  ...[abs, cbrt, clamp, cosPi, exp, floor, log, log10, max, min, pow, sinPi, sqrt],
]);

/** These hand values to a function, and keep what it gives. */
export const CALLS_BACK = new Set<unknown>([
  ...methodsOf(Array.prototype, "flatMap forEach map reduce reduceRight"),
  Array.from,
]);

/** These branch on what a function gives. */
export const TESTS_BY_CALLING = new Set<unknown>(
  methodsOf(Array.prototype, "every filter find findIndex findLast findLastIndex some"),
);

/** These give the same for the same operands. */
export const PURE = new Set<unknown>([
  ...[Math, Number, Array.prototype, String.prototype].flatMap((owner) =>
    Object.getOwnPropertyNames(owner).map((name) => Reflect.get(owner, name)),
  ),
  Boolean,
  Number,
  String,
  ...MOVES_LANES,
]);

const CONSTANT_GLOBALS = /^(Array|Boolean|Error|Infinity|Math|NaN|Number|Object|RangeError|String|console|undefined)$/;

/** Whether a name may be a global through which a formula can see something change, such as `process`. */
export const mayBeChangingGlobal = (name: string): boolean => name in globalThis && !CONSTANT_GLOBALS.test(name);

const OURS = "from boxcar-amr/kernel";

const INSTEAD = new Map<unknown, string>([
  ...["min", "max", "exp", "log", "log10", "pow", "cbrt"].map((name): [unknown, string] => [
    Reflect.get(Math, name),
    `${name} ${OURS}`,
  ]),
  [Math.sin, `sinPi(x / Math.PI), with sinPi ${OURS}`],
  [Math.cos, `cosPi(x / Math.PI), with cosPi ${OURS}`],
  [Math.tan, `sinPi(x / Math.PI) / cosPi(x / Math.PI), with those ${OURS}`],
  [Math.tanh, `1 - 2 / (exp(2 * x) + 1), with exp ${OURS}`],
  [Math.hypot, "sqrt(x * x + y * y)"],
  [Math.sign, "x > 0 ? 1 : x < 0 ? -1 : 0"],
  [Math.ceil, "-floor(-x)"],
  [Math.round, "floor(x + 0.5)"],
  [Math.trunc, "x < 0 ? -floor(-x) : floor(x)"],
  [Number.isNaN, "x !== x"],
  [Number.isFinite, "abs(x) < Infinity"],
  [Number, "a condition as a number with `test ? 1 : 0`"],
]);

/** Why a function that cannot be traced was not called. */
export function refusalOf(callee: unknown, name: string): Error {
  if (!isNative(callee))
    return new Error(`${name} cannot take a cell's value, since it uses \`super\` or a private #member`);
  const instead = INSTEAD.get(callee) ?? `the arithmetic in a plain function, with the functions ${OURS}`;
  return new Error(`${name} cannot take a cell's value; write ${instead}`);
}
