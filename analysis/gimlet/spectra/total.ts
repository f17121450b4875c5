import type { Box, MultiFab, ReadonlyArray3 } from "../../../src/amr/index.ts";
import { ExactSum, rounderFor } from "../../../src/comm/index.ts";
import { BlockCopies, exponentOf, WasmArena } from "../../../src/kernel/index.ts";

interface TotalKernels {
  bound(values: number, count: number, lowest: number): number;
  sumInParts(values: number, count: number, coarse: number, fine: number, sums: number): number;
}

const BLOCK_BITS = 12;
const BLOCK = 1 << BLOCK_BITS;

/**
 * Collective. The same total as `MultiFab.sum`, whose scalar loop would take a fifth of a spectrum's time. `min` is the
 * least value if that is negative, and else 0.
 */
export function totalOf(data: MultiFab): { total: number; min: number } {
  const adder = new Adder();
  for (const fab of data.localFabs()) adder.add(fab.read(), fab.box);
  const total = data.comm.sum(adder.flush());
  return { total, min: data.comm.min(adder.min) };
}

/** Gathers values into blocks, and adds those up. */
class Adder extends WasmArena<TotalKernels> {
  readonly #values: number;
  readonly #parts: number;
  readonly #lowest: number;
  readonly #block: Float64Array;
  readonly #total = new ExactSum();
  readonly #copies = new BlockCopies();
  #count = 0;

  constructor() {
    super(new URL("total.wasm", import.meta.url));
    this.#values = this.allocate(BLOCK);
    this.#parts = this.allocate(2);
    this.#lowest = this.allocate(2);
    this.view(this.#lowest, 2).fill(0);
    this.#block = this.view(this.#values, BLOCK);
  }

  /** Of 0 and the values that have been flushed. */
  get min(): number {
    return Math.min(...this.view(this.#lowest, 2));
  }

  add(array: ReadonlyArray3, { lo, hi }: Box): void {
    const { data, jStride } = array;
    for (let i = lo[0]; i <= hi[0]; i += BLOCK) {
      const length = Math.min(BLOCK, hi[0] + 1 - i);
      for (let k = lo[2]; k <= hi[2]; k++) {
        for (let j = lo[1], rows = 0; j <= hi[1]; j += rows) {
          if (this.#count + length > BLOCK) this.flush();
          rows = Math.min(hi[1] + 1 - j, Math.floor((BLOCK - this.#count) / length));
          this.#copies.add(
            data,
            array.index(i, j, k),
            jStride,
            0,
            this.#block,
            this.#count,
            length,
            0,
            length,
            rows,
            1,
          );
          this.#count += length * rows;
        }
      }
    }
  }

  /** Gives the total so far. */
  flush(): ExactSum {
    const values = this.#values;
    const parts = this.#parts;
    this.#copies.flush();
    this.#block.fill(0, this.#count);
    this.#count = 0;
    const bound = this.kernels.bound(values, BLOCK, this.#lowest);
    const exponent = exponentOf(bound) - 49;
    const isExact =
      bound > 1e-270 &&
      bound < 1e300 &&
      this.kernels.sumInParts(values, BLOCK, rounderFor(exponent), rounderFor(exponent - 52 + BLOCK_BITS), parts);
    if (!isExact) return this.#total.addAll(this.#block);
    return this.#total.add(this.doubles[parts / 8]).add(this.doubles[parts / 8 + 1]);
  }
}
