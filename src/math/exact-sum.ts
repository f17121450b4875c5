/** Sums of doubles that do not depend on the order of their terms, and hence not on ranks or boxes. */
import { nearest } from "./elementary.ts";
import { exponentOf, powerOfTwo } from "./primitives.ts";

/** Limb n counts units of 2^(32 n - 1075). 66 limbs span every double; the rest take carries. */
const LIMBS = 68;
const RADIX = 2 ** 32;
/** A limb gains under 2^32 a term, and is exact up to 2^53. */
const TERMS_BETWEEN_CARRIES = 2 ** 20;

/** 2^(1075 - 32 n) as two factors, since it can exceed the largest double. */
const SCALE_A = Float64Array.from({ length: 64 }, (_, n) => powerOfTwo(538 - 16 * n));
const SCALE_B = Float64Array.from({ length: 64 }, (_, n) => powerOfTwo(537 - 16 * n));

/** No sum of terms below this overflows. */
const LARGEST_PLAIN_TERM = 1e280;

/** Pre-rounding pays for a run of at least this many terms. It takes them a block at a time. */
const LONG_RUN = 256;
const BLOCK_BITS = 9;
const BLOCK = 1 << BLOCK_BITS;

/**
 * Pre-rounding: `x + r - r`, with r the result, is x rounded to a multiple of 2^exponent, for |x| < 2^(exponent + 51).
 * Plain addition of such multiples is exact, and so free of order, for as long as sums stay below 2^(exponent + 53).
 */
export const rounderFor = (exponent: number): number => 1.5 * powerOfTwo(Math.max(exponent + 52, -1022));

/** The rounding error of `sum = a + b`, exactly (Knuth's two-sum). */
function roundingError(sum: number, a: number, b: number): number {
  const fromB = sum - a;
  return a - (sum - fromB) + (b - fromB);
}

/**
 * An exact sum, which is rounded once, when it is read. Two doubles nearly always hold all of it, so it is cheap to
 * make, pack and read. A superaccumulator takes whatever they cannot.
 */
export class ExactSum {
  /** The plain sum, and the sum of its rounding errors. In fields, V8 would box them. */
  readonly #pair = new Float64Array(2);
  #rest: Superaccumulator | undefined;

  add(term: number): this {
    if (!(Math.abs(term) < LARGEST_PLAIN_TERM)) {
      this.#superaccumulator().add(term);
      return this;
    }
    const high = this.#pair[0];
    const low = this.#pair[1];
    const error = roundingError(high + term, high, term);
    const lost = roundingError(low + error, low, error);
    this.#pair[0] = high + term;
    this.#pair[1] = low + error;
    if (lost !== 0) this.#superaccumulator().add(lost);
    return this;
  }

  /** Adds `values[start]` up to `values[end - 1]`. It is faster than one by one. */
  addAll(values: Float64Array, start = 0, end = values.length): this {
    if (end - start < LONG_RUN) this.#addShortRun(values, start, end);
    else for (let from = start; from < end; from += BLOCK) this.#addBlock(values, from, Math.min(from + BLOCK, end));
    return this;
  }

  /** As `add` does, with the pair kept in registers. */
  #addShortRun(values: Float64Array, start: number, end: number): void {
    let high = this.#pair[0];
    let low = this.#pair[1];
    for (let n = start; n < end; n++) {
      const term = values[n];
      if (!(Math.abs(term) < LARGEST_PLAIN_TERM)) {
        this.#superaccumulator().add(term);
        continue;
      }
      const error = roundingError(high + term, high, term);
      const lost = roundingError(low + error, low, error);
      high += term;
      low += error;
      if (lost !== 0) this.#superaccumulator().add(lost);
    }
    this.#pair[0] = high;
    this.#pair[1] = low;
  }

  /** Splits each term into two pre-rounded parts, which add exactly. Only a term far below the largest has a rest. */
  #addBlock(values: Float64Array, start: number, end: number): void {
    let bound = 0;
    for (let n = start; n < end; n++) bound += Math.abs(values[n]);
    if (bound === 0) return;
    if (!(bound > 1e-270 && bound < 1e300)) {
      for (let n = start; n < end; n++) this.add(values[n]);
      return;
    }
    const exponent = exponentOf(bound) - 49;
    const coarse = rounderFor(exponent);
    const fine = rounderFor(exponent - 52 + BLOCK_BITS);
    let coarseSum = 0;
    let fineSum = 0;
    for (let n = start; n < end; n++) {
      const first = values[n] + coarse - coarse;
      const rest = values[n] - first;
      const second = rest + fine - fine;
      coarseSum += first;
      fineSum += second;
      if (rest !== second) this.add(rest - second);
    }
    this.add(coarseSum).add(fineSum);
  }

  /** The exact state in a few numbers, to send to another rank or to keep many sums in little memory. */
  pack(): number[] {
    const pair = [this.#pair[0], this.#pair[1]];
    return this.#rest ? pair.concat(this.#rest.pack()) : pair;
  }

  /** Adds a sum that `pack` gave. */
  merge(packed: readonly number[]): this {
    if (packed.length > 2) this.#superaccumulator().merge(packed.slice(2));
    return this.add(packed[0]).add(packed[1]);
  }

  clear(): this {
    this.#pair[0] = 0;
    this.#pair[1] = 0;
    this.#rest = undefined;
    return this;
  }

  /** The double nearest to the exact sum, ties to even. */
  get value(): number {
    if (!this.#rest) return this.#pair[0] + this.#pair[1];
    this.#rest.add(this.#pair[0]);
    this.#rest.add(this.#pair[1]);
    this.#pair.fill(0);
    return this.#rest.value;
  }

  #superaccumulator(): Superaccumulator {
    this.#rest ??= new Superaccumulator();
    return this.#rest;
  }
}

/** One fixed-point number, wide enough for any sum of doubles. */
class Superaccumulator {
  readonly #limbs = new Float64Array(LIMBS);
  /** The plain sum of the infinite and NaN terms. */
  #nonFinite = 0;
  #terms = 0;

  add(term: number): void {
    const biased = (exponentOf(term) + 1023) & 2047;
    if (biased === 2047) {
      this.#nonFinite += term;
      return;
    }
    const n = biased >> 5;
    const whole = term * SCALE_A[n] * SCALE_B[n];
    const high = nearest(whole / RADIX / RADIX);
    const rest = whole - high * RADIX * RADIX;
    const middle = nearest(rest / RADIX);
    const limbs = this.#limbs;
    limbs[n] += rest - middle * RADIX;
    limbs[n + 1] += middle;
    limbs[n + 2] += high;
    if (++this.#terms >= TERMS_BETWEEN_CARRIES) this.#carry();
  }

  /** The sum of the terms that are not finite, the index of the first limb in use, and the limbs from there on. */
  pack(): number[] {
    this.#carry();
    const limbs = this.#limbs;
    let first = 0;
    let last = LIMBS - 1;
    while (first < LIMBS && limbs[first] === 0) first++;
    while (last >= first && limbs[last] === 0) last--;
    const packed = [this.#nonFinite, first];
    for (let n = first; n <= last; n++) packed.push(limbs[n]);
    return packed;
  }

  merge(packed: readonly number[]): void {
    this.#nonFinite += packed[0];
    for (let n = 2; n < packed.length; n++) this.#limbs[packed[1] + n - 2] += packed[n];
    if (++this.#terms >= TERMS_BETWEEN_CARRIES) this.#carry();
  }

  get value(): number {
    const [nonFinite, first, ...limbs] = this.pack();
    if (nonFinite !== 0) return nonFinite;
    const whole = limbs.reduceRight((sum, limb) => (sum << 32n) + BigInt(limb), 0n);
    // Keep over 64 leading bits, and a last one that says whether any were dropped; Number() then rounds correctly.
    const dropped = Math.max(0, 32 * (limbs.length - 4));
    const kept = whole >> BigInt(dropped);
    const rounded = Number(kept << BigInt(dropped) === whole ? kept : kept | 1n);
    const exponent = 32 * first + dropped - 1075;
    return rounded === 0 ? 0 : rounded * powerOfTwo(exponent >> 1) * powerOfTwo(exponent - (exponent >> 1));
  }

  #carry(): void {
    const limbs = this.#limbs;
    for (let n = 0; n < LIMBS - 1; n++) {
      const carry = nearest(limbs[n] / RADIX);
      limbs[n] -= carry * RADIX;
      limbs[n + 1] += carry;
    }
    this.#terms = 0;
  }
}
