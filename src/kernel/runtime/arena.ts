import { WasmModule } from "./wasm.ts";

const CACHE_LINE_BYTES = 64;
/** A larger memory is not worth keeping, or clearing. */
const MOST_DOUBLES_KEPT = 2 ** 21;

/** Instances with zeroed memory, by file. */
const spares = new Map<string, WasmModule<unknown>[]>();
/** Those in use within the innermost `withScratchArenas`. */
let lent: [file: string, module: WasmModule<unknown>][] | undefined;

/**
 * Arenas that are made during `work` must not outlive it, and their instances then serve again. A new instance makes V8
 * collect garbage, and compile afresh all that calls it, on threads that take cores from the other ranks.
 */
export function withScratchArenas<Result>(work: () => Result): Result {
  const outer = lent;
  const own: typeof lent = [];
  lent = own;
  try {
    return work();
  } finally {
    lent = outer;
    for (const [file, module] of own.reverse()) {
      if (module.heap(0).length > MOST_DOUBLES_KEPT) continue;
      module.heap(0).fill(0);
      spares.set(file, [...(spares.get(file) ?? []), module]);
    }
  }
}

/** A compiled module whose memory is handed out in zeroed, aligned parts, for good. Addresses are in bytes. */
export class WasmArena<Kernels> {
  readonly kernels: Kernels;
  readonly #module: WasmModule<Kernels>;
  /** Address 0 stands for none. */
  #used = CACHE_LINE_BYTES;

  constructor(file: URL) {
    this.#module = ((lent && spares.get(file.href)?.pop()) ?? new WasmModule(file)) as WasmModule<Kernels>;
    lent?.push([file.href, this.#module]);
    this.kernels = this.#module.exports;
  }

  allocate(doubles: number): number {
    const address = this.#used;
    this.#used += CACHE_LINE_BYTES * Math.ceil((8 * doubles) / CACHE_LINE_BYTES);
    this.#module.heap(this.#used / 8);
    return address;
  }

  /** Allocates a copy. */
  place(values: ArrayLike<number>): number {
    const address = this.allocate(values.length);
    this.view(address, values.length).set(values);
    return address;
  }

  /** Allocates a copy as 32-bit integers. */
  placeIntegers(values: ArrayLike<number>): number {
    const address = this.allocate(values.length / 2);
    new Int32Array(this.doubles.buffer, address).set(values);
    return address;
  }

  /** All the memory. Like a `view`, it is good until something more is allocated. */
  get doubles(): Float64Array {
    return this.#module.heap(0);
  }

  view(address: number, doubles: number): Float64Array {
    return this.doubles.subarray(address / 8, address / 8 + doubles);
  }
}
