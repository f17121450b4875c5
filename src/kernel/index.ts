export * from "../math/index.ts";
export type { Backend } from "./backends/backend.ts";
export { BACKENDS, chosenBackend } from "./backends/choice.ts";
export { compileKernel } from "./compiler/compile.ts";
export type { KernelDefinition, KernelGraph } from "./compiler/graph.ts";
export type { CompiledKernel, Manifest } from "./compiler/manifest.ts";
export { traceKernel } from "./compiler/trace.ts";
export { type Assumptions, areSame, flatten } from "./language/assumptions.ts";
export { iterate, type Lane } from "./language/iterate.ts";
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
  type Shares,
  type Table,
  type Uniforms,
  uniforms,
} from "./language/pass.ts";
export { isGroup, isLane, UNDEFINED_OPERAND } from "./language/symbolic.ts";
export { callFormula, takesLanes, traceOnTrial } from "./language/tracer.ts";
export { WasmArena, withScratchArenas } from "./runtime/arena.ts";
export { BlockCopies } from "./runtime/block-copies.ts";
export { copyBlock } from "./runtime/block-copy.ts";
export { isChecking, poison } from "./runtime/checking.ts";
export { type Grid, MOST_GRID_DOUBLES, OutsideGridError, type ScatterSums } from "./runtime/grid-binding.ts";
export { Kernel, type KernelCall, type Region, type Strided } from "./runtime/kernel.ts";
export { nativeMachine } from "./runtime/native.ts";
export { Maximum, Minimum, REDUCTIONS, type Reduction } from "./runtime/reductions.ts";
export { finerCells, type Lattice } from "./runtime/staging.ts";
export { kernelFor } from "./runtime/traced-kernels.ts";
export { WasmModule } from "./runtime/wasm.ts";
