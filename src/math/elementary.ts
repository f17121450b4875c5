/**
 * Elementary functions built from operations that IEEE 754 rounds exactly. `Math.exp` and its kin differ between
 * Node versions, so anything that reaches a stored value uses these. Each is within 2 units in the last place of
 * `Math`'s, unless it says otherwise.
 */
import { exponentOf, max, min, powerOfTwo } from "./primitives.ts";

/** ln 2 in two parts. The first has 32 significant bits, so its product with an exponent is exact. */
const LN2_HIGH = 2977044471 / 4294967296;
const LN2_LOW = 1.9082149292705877e-10;

/** 1.5 * 2^52: adding it pushes every fractional bit out of a double. */
const ROUNDER = 6755399441055744;
const LEAST_NORMAL = 2.2250738585072014e-308;

/** The nearest whole number, ties to even, for |x| < 2^51. */
export const nearest = (x: number): number => x + ROUNDER - ROUNDER;

export const clamp = (x: number, least: number, greatest: number): number => min(max(x, least), greatest);

/** c[0] + c[1] x + c[2] x^2 + ... */
export function polynomial(x: number, c: readonly number[]): number {
  let sum: number = c[c.length - 1];
  for (let n = c.length - 2; n >= 0; n--) sum = sum * x + c[n];
  return sum;
}

const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));
const series = (terms: number, term: (n: number) => number): number[] =>
  Array.from({ length: terms }, (_, n) => term(n));
const alternating = (n: number): number => (n % 2 === 0 ? 1 : -1);

const EXP_SERIES = series(12, (n) => 1 / factorial(n + 2));
const ATANH_SERIES = series(10, (n) => 2 / (2 * n + 3));
const SIN_SERIES = series(8, (n) => alternating(n + 1) / factorial(2 * n + 3));
const COS_SERIES = series(9, (n) => alternating(n + 1) / factorial(2 * n + 2));

/** e^x = 2^n e^r with |r| <= ln(2) / 2. The power is applied in two halves, so that results may be subnormal. */
export function exp(x: number): number {
  const bounded = clamp(x, -746, 710);
  const n = nearest(bounded * Math.LOG2E);
  const r = bounded - n * LN2_HIGH - n * LN2_LOW;
  const half = nearest(0.5 * n);
  return (1 + (r + r * r * polynomial(r, EXP_SERIES))) * powerOfTwo(half) * powerOfTwo(n - half);
}

/** ln x for a positive normal x below 2^1022: x = 2^n (1 + f), and ln(1 + f) = 2 atanh(s) with s = f / (2 + f). */
export function logOfPositive(x: number): number {
  const n = exponentOf(x * Math.SQRT2);
  const f = x * powerOfTwo(-n) - 1;
  const s = f / (2 + f);
  const square = s * s;
  return n * LN2_HIGH + (f - (s * (f - square * polynomial(square, ATANH_SERIES)) - n * LN2_LOW));
}

/** The natural logarithm, with the special cases of `Math.log`. */
export function log(x: number): number {
  const shift = x < LEAST_NORMAL ? 64 : x > 1e300 ? -64 : 0;
  const ordinary = logOfPositive(x * powerOfTwo(shift)) - shift * Math.LN2;
  return x > 0 ? (x < Infinity ? ordinary : x) : x === 0 ? -Infinity : Number.NaN;
}

/** Within 3 units in the last place, so not always whole at a power of ten. */
export const log10 = (x: number): number => log(x) / Math.LN10;

/** x^y for x >= 0. The relative error is about |y ln x| units in the last place. */
export const pow = (x: number, y: number): number => (y === 0 ? 1 : exp(y * log(x)));

/** sin(pi x + quarterTurns pi / 2). Taking x in half turns makes the reduction to |angle| <= pi / 4 exact. */
function sinusoid(x: number, quarterTurns: number): number {
  const n = nearest(2 * x);
  const angle = Math.PI * (x - 0.5 * n);
  const square = angle * angle;
  const quadrant = n + quarterTurns - 4 * nearest((n + quarterTurns - 1.5) / 4);
  const value =
    quadrant === 0 || quadrant === 2
      ? angle + angle * square * polynomial(square, SIN_SERIES)
      : 1 + square * polynomial(square, COS_SERIES);
  return quadrant < 2 ? value : 0 - value;
}

/** sin(pi x), exactly 0 at whole x. */
export const sinPi = (x: number): number => sinusoid(x, 0);

/** cos(pi x), exactly 0 at half-whole x. */
export const cosPi = (x: number): number => sinusoid(x, 1);

/** The real cube root of a finite x, polished by one step of Newton's method. */
export function cbrt(x: number): number {
  const size = exp(log(x < 0 ? -x : x) / 3);
  const root = x < 0 ? -size : size;
  return x === 0 ? x : root - (root - x / (root * root)) / 3;
}
