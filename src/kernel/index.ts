export * from "../math/index.ts";
export { WasmArena, withScratchArenas } from "./arena.ts";
export { BlockCopies } from "./block-copies.ts";
export { copyBlock } from "./block-copy.ts";
export { Kernel, type KernelCall, Maximum, type Reduction, type Region, type Strided } from "./kernel.ts";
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
export { iterate, type Lane } from "./primitives.ts";
export { WasmModule } from "./wasm.ts";
