/** `boxcar-amr/kernel`: formulas of one cell or particle, compiled to vector code and run on whole MultiFabs. */
export {
  type Field,
  type Formula,
  type FormulaKernel as Kernel,
  type KernelRun,
  kernel,
  type Place,
  table,
} from "../src/amr/index.ts";
export {
  abs,
  along,
  cbrt,
  clamp,
  cosPi,
  exp,
  floor,
  iterate,
  log,
  log10,
  max,
  min,
  pow,
  sinPi,
  sqrt,
} from "../src/kernel/index.ts";
