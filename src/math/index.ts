export {
  cbrt,
  clamp,
  cosPi,
  exp,
  log,
  log10,
  logOfPositive,
  nearest,
  polynomial,
  pow,
  sinPi,
} from "./elementary.ts";
export { erf, erfTable } from "./erf.ts";
export { ExactSum, rounderFor } from "./exact-sum.ts";
export { exp10 } from "./exp10.ts";
export { abs, exponentOf, floor, max, min, powerOfTwo, sqrt } from "./primitives.ts";
