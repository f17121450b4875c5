/** Loads and calls machine code. */
import { createRequire } from "node:module";
import type Koffi from "koffi";
import { VECTOR_LEVELS, vectorLevelCode } from "./routines.ts";

/** Arguments are whole numbers: addresses, counts and indices. */
export type NativeFunction = (a: number, b: number, c: number, d: number) => number;

const READ = 1;
const WRITE = 2;
const EXECUTE = 4;
const PRIVATE_ANONYMOUS = 0x22;

export class NativeMachine {
  readonly #koffi: typeof Koffi = createRequire(import.meta.url)("koffi");
  readonly #libc = this.#koffi.load("libc.so.6");
  readonly #map = this.#libc.func("mmap", "intptr_t", ["intptr_t", "size_t", "int", "int", "int", "long"]);
  readonly #protect = this.#libc.func("mprotect", "int", ["intptr_t", "size_t", "int"]);
  readonly #unmap = this.#libc.func("munmap", "int", ["intptr_t", "size_t"]);
  readonly #signature = this.#koffi.proto("int", Array(4).fill("intptr_t"));
  readonly #addresses = new WeakMap<Float64Array, number>();
  readonly #loaded = new FinalizationRegistry<{ readonly pages: bigint; readonly bytes: number }>(({ pages, bytes }) =>
    this.#unmap(pages, bytes),
  );
  /** One of `VECTOR_LEVELS`. */
  readonly vectorLevel = this.load(vectorLevelCode())(0, 0, 0, 0);

  /** The code's pages are never writable and executable at once. They stay until the function is collected. */
  load(code: Uint8Array): NativeFunction {
    const pages = BigInt(this.#map(0, code.length, READ | WRITE, PRIVATE_ANONYMOUS, -1, 0));
    if (pages === -1n) throw new Error("the system gave no memory for machine code");
    new Uint8Array(this.#koffi.view(pages, code.length)).set(code);
    if (this.#protect(pages, code.length, READ | EXECUTE) !== 0)
      throw new Error("the system will not run machine code");
    const callable: NativeFunction = this.#koffi.decode(pages, this.#signature);
    this.#loaded.register(callable, { pages, bytes: code.length });
    return callable;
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

let found: NativeMachine | string | undefined;

/** The machine, if it has at least AVX2, or else why there is none. */
export function x86Machine(): NativeMachine | string {
  found ??= findMachine();
  return found;
}

function findMachine(): NativeMachine | string {
  if (process.platform !== "linux" || process.arch !== "x64") return "machine code needs Linux on x86-64";
  try {
    const machine = new NativeMachine();
    return machine.vectorLevel >= VECTOR_LEVELS.avx2 ? machine : "this processor lacks even AVX2";
  } catch {
    return "this system has no glibc, or forbids new machine code";
  }
}
