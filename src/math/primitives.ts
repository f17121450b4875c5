// biome-ignore-all lint/complexity/useMathMinMax: those of Math treat NaN and -0 otherwise, and take more instructions
/**
 * The operations beside `+ - * /` that a processor does in one step, and that IEEE 754 rounds exactly. Kernels turn each
 * into one instruction.
 */

const double = new Float64Array(1);
const words = new Uint32Array(double.buffer);

export const sqrt = (x: number): number => Math.sqrt(x);
export const abs = (x: number): number => Math.abs(x);
export const floor = (x: number): number => Math.floor(x);

/** The lesser value. A NaN in `a` passes through, so give the value first and the bound second. */
export const min = (a: number, b: number): number => (b < a ? b : a);

/** The greater value. A NaN in `a` passes through. */
export const max = (a: number, b: number): number => (a < b ? b : a);

/** 2^n for a whole n from -1022 to 1023. */
export function powerOfTwo(n: number): number {
  words[0] = 0;
  words[1] = (n + 1023) << 20;
  return double[0];
}

/** floor(log2 x) for a positive normal x. */
export function exponentOf(x: number): number {
  double[0] = x;
  return (words[1] >>> 20) - 1023;
}
