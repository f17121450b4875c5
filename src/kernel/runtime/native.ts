import { chosenBackend } from "../backends/choice.ts";
import { type NativeMachine, x86Machine } from "../backends/x86/machine.ts";

export type { NativeFunction, NativeMachine } from "../backends/x86/machine.ts";

/** For machine code outside kernels, which may use AVX2. Undefined where kernels run as WebAssembly. */
export function nativeMachine(): NativeMachine | undefined {
  const machine = chosenBackend().name === "wasm" ? undefined : x86Machine();
  return typeof machine === "string" ? undefined : machine;
}
