/** The memory of `rows.as.ts`: rows of modes on their way into exact sums. */
import { ExactSum } from "../../../src/comm/index.ts";
import { copyBlock, powerOfTwo, WasmArena } from "../../../src/kernel/index.ts";

type Scaled = [row: number, scale: number];

interface RowKernels {
  locate(xs: number, y: number, z: number, shift: number, radii: number, bins: number, count: number): void;
  toShells(shellOfWhole: number, edges: number, radii: number, bins: number, count: number): void;
  splitByMu(along: number, step: number, muBins: number, radii: number, mus: number, bins: number, count: number): void;
  products(...args: [...Scaled, ...Scaled, mirrorRow: number, terms: number, count: number]): void;
  multiply(factor: number, a: number, b: number, terms: number, count: number): void;
  accumulate(terms: number, bins: number, count: number, sums: number, binCount: number, used: number): void;
}

/** Rows of a transform as it lends them, and the factor that makes them a contrast's Fourier coefficients. */
export interface ScaledRows {
  /** Each real part is followed by its imaginary part. */
  readonly parts: Float64Array;
  readonly stride: number;
  readonly scale: number;
}

/** More than any engine's padding of a row. */
const PADDING = 8;

export class Rows extends WasmArena<RowKernels> {
  readonly bins: number;
  readonly terms: number;
  readonly #length: number;
  /** Where the rows of two transforms are copied, and how many doubles each place holds. */
  #planes = { a: 0, b: 0, room: 0 };
  #loaded = { a: 0, aScale: 0, b: 0, bScale: 0, step: 0 };

  /** For rows of up to `length` modes. */
  constructor(length: number) {
    super(new URL("rows.wasm", import.meta.url));
    this.#length = length + PADDING;
    this.bins = this.newRow();
    this.terms = this.newRow();
  }

  newRow(values: ArrayLike<number> = []): number {
    const row = this.allocate(this.#length);
    this.doubles.set(values, row / 8);
    return row;
  }

  /** Takes in the first `count` modes of the first rows of two transforms, which may be one. */
  load(a: ScaledRows, b: ScaledRows, count: number, rows: number): void {
    // Whole rows move as one block, which is quicker if they hold little else.
    const step = a.stride <= 2 * count + PADDING ? a.stride : 2 * count;
    const room = rows * step + PADDING;
    if (room > this.#planes.room) this.#planes = { a: this.allocate(room), b: this.allocate(room), room };
    const first = this.#planes.a;
    const second = b === a ? this.#planes.a : this.#planes.b;
    const copy = ({ parts, stride }: ScaledRows, to: number): void =>
      copyBlock(parts, 0, stride, 0, this.doubles, to / 8, step, 0, Math.min(step, stride), rows, 1);
    copy(a, first);
    if (b !== a) copy(b, second);
    this.#loaded = { a: first, aScale: a.scale, b: second, bScale: b.scale, step: 8 * step };
  }

  /** Sets the first `count` terms to Re(a conj b) in one row, plus that in its mirror row if that is another. */
  setProducts(row: number, mirrorRow: number, count: number): void {
    const { a, aScale, b, bScale, step } = this.#loaded;
    const at = row * step;
    this.kernels.products(a + at, aScale, b + at, bScale, (mirrorRow - row) * step, this.terms, count);
  }
}

/** Of 16 exponents each. Only the few that are used take up any memory. */
const GROUPS = 128;
/** The 64-bit integers gain at most 2^34 a term. */
const TERMS_BETWEEN_DRAINS = 2 ** 28;
/** What a unit of each of their four 32-bit words is worth, as a power of two. */
const WORD_EXPONENTS = [0, 32, 34, 66];

/** An exact sum for each bin, fed by whole rows. It gathers terms in integers, and passes those to `ExactSum`. */
export class RowSums {
  readonly #rows: Rows;
  readonly #sums: (ExactSum | 0)[];
  readonly #integers: number;
  readonly #used: number;
  #terms = 0;

  constructor(rows: Rows, bins: number) {
    this.#rows = rows;
    this.#sums = Array(bins).fill(0);
    this.#integers = rows.allocate(2 * GROUPS * bins);
    this.#used = rows.allocate(GROUPS / 8);
  }

  /** Adds the first `count` of the rows' terms to their bins. */
  add(count: number): void {
    const { kernels, terms, bins } = this.#rows;
    kernels.accumulate(terms, bins, count, this.#integers, this.#sums.length, this.#used);
    this.#terms += count;
    if (this.#terms >= TERMS_BETWEEN_DRAINS) this.sums();
  }

  /** This rank's part of each bin's sum, for `Communicator.sumEach`. */
  sums(): (ExactSum | 0)[] {
    const { buffer } = this.#rows.doubles;
    const sums = this.#sums;
    for (const [group, isUsed] of new Uint8Array(buffer, this.#used, GROUPS).entries()) {
      if (!isUsed) continue;
      const words = new Int32Array(buffer, this.#integers + 16 * sums.length * group, 4 * sums.length);
      for (let n = 0; n < words.length; n++) {
        if (words[n] === 0) continue;
        const exponent = 16 * group - 1075 + WORD_EXPONENTS[n & 3] + Number(group === 0 && (n & 3) < 2);
        const whole = n & 1 ? words[n] : words[n] >>> 0;
        const sum = sums[n >> 2] || new ExactSum();
        // In two factors, since one may be beyond the range of a double.
        sums[n >> 2] = sum.add(whole * powerOfTwo(exponent >> 1) * powerOfTwo((exponent + 1) >> 1));
      }
      words.fill(0);
    }
    this.#terms = 0;
    return sums;
  }
}
