import { exp, nearest } from "./elementary.ts";

/**
 * 10^x within 4 units in the last place, and correctly rounded at whole x, so that logarithmic bins have edges at
 * exactly 1, 10, 100. Not for kernels.
 */
export function exp10(x: number): number {
  if (!(Math.abs(x) <= 308)) return exp(x * Math.LN10);
  const decade = nearest(x);
  return Number(`1e${decade}`) * exp((x - decade) * Math.LN10);
}
