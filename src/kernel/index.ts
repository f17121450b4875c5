export { WasmArena, withScratchArenas } from "./arena.ts";
export { BlockCopies } from "./block-copies.ts";
export { copyBlock } from "./block-copy.ts";
export { erf, erfTable } from "./erf.ts";
export { exp10 } from "./exp10.ts";
export { Kernel, type KernelCall, Maximum, type Reduction, type Region, type Strided } from "./kernel.ts";
export { cbrt, clamp, cosPi, exp, log, log10, logOfPositive, nearest, polynomial, pow, sinPi } from "./math.lane.ts";
export { nativeMachine } from "./native.ts";
export {
  along,
  type Cell,
  type Input,
  input,
  type Lanes,
  type Offset,
  type Pass,
  pass,
  recordOf,
  type Table,
  uniforms,
} from "./pass.ts";
export { abs, exponentOf, floor, iterate, type Lane, max, min, powerOfTwo, sqrt } from "./primitives.ts";
export { WasmModule } from "./wasm.ts";
