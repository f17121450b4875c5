/**
 * Runs the AVX2 code that the build writes beside each kernel's WebAssembly. Its vectors are twice as wide, it reaches
 * arrays where they lie, and it uses only operations that round as WebAssembly's do, so the bits are the same.
 */
import { createRequire } from "node:module";
import type Koffi from "koffi";
import { InputError } from "../../errors.ts";
import { hasAvx2Code } from "../backends/x86/routines.ts";

/** Arguments are whole numbers: addresses, counts and indices. */
export type NativeFunction = (a: number, b: number, c: number, d: number) => number;

const [READ, WRITE, EXECUTE] = [1, 2, 4];
const PRIVATE_ANONYMOUS = 0x22;

export class NativeMachine {
  readonly #koffi: typeof Koffi = createRequire(import.meta.url)("koffi");
  readonly #libc = this.#koffi.load("libc.so.6");
  readonly #map = this.#libc.func("mmap", "intptr_t", ["intptr_t", "size_t", "int", "int", "int", "long"]);
  readonly #protect = this.#libc.func("mprotect", "int", ["intptr_t", "size_t", "int"]);
  readonly #signature = this.#koffi.proto("int", Array(4).fill("intptr_t"));
  readonly #addresses = new WeakMap<Float64Array, number>();

  /** The code's pages are never writable and executable at once. They stay for the life of the process. */
  load(code: Uint8Array): NativeFunction {
    const pages = BigInt(this.#map(0, code.length, READ | WRITE, PRIVATE_ANONYMOUS, -1, 0));
    if (pages === -1n) throw new Error("the system gave no memory for machine code");
    new Uint8Array(this.#koffi.view(pages, code.length)).set(code);
    if (this.#protect(pages, code.length, READ | EXECUTE) !== 0)
      throw new Error("the system will not run machine code");
    return this.#koffi.decode(pages, this.#signature);
  }

  /** Asking for it takes a small array off V8's heap, so it holds for as long as the array has its length. */
  addressOf(array: Float64Array): number {
    let address = this.#addresses.get(array);
    if (address === undefined) {
      address = Number(this.#koffi.address(array));
      this.#addresses.set(array, address);
    }
    return address;
  }
}

let found: { readonly machine: NativeMachine | undefined } | undefined;

/** Undefined unless this is Linux on a processor with AVX2, or if `BOXCAR_KERNELS` is `wasm`. */
export function nativeMachine(): NativeMachine | undefined {
  found ??= { machine: findMachine() };
  return found.machine;
}

function findMachine(): NativeMachine | undefined {
  const choice = process.env.BOXCAR_KERNELS || "auto";
  if (choice !== "auto" && choice !== "wasm") throw new InputError(`BOXCAR_KERNELS is "${choice}", not auto or wasm`);
  if (choice === "wasm" || process.platform !== "linux" || process.arch !== "x64") return undefined;
  try {
    const machine = new NativeMachine();
    return machine.load(hasAvx2Code())(0, 0, 0, 0) ? machine : undefined;
  } catch {
    // Another C library, or a policy against new code. WebAssembly gives the same results.
    return undefined;
  }
}
