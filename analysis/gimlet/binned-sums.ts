import { ExactSum } from "../../src/comm/index.ts";

/** Terms wait in queues that together fit the cache. */
const QUEUED_TERMS = 2 ** 15;
const LEAST_DEPTH = 8;
const GREATEST_DEPTH = 256;

/** An exact sum and a count for each bin. Terms are queued by bin, since `ExactSum` is far quicker on many at once. */
export class BinnedSums {
  readonly #depth: number;
  readonly #queues: Float64Array;
  readonly #waiting: Int32Array;
  readonly #counts: Float64Array;
  readonly #sums = new Map<number, ExactSum>();

  constructor(bins: number) {
    this.#depth = Math.min(Math.max(Math.floor(QUEUED_TERMS / bins), LEAST_DEPTH), GREATEST_DEPTH);
    this.#queues = new Float64Array(bins * this.#depth);
    this.#waiting = new Int32Array(bins);
    this.#counts = new Float64Array(bins);
  }

  add(bin: number, term: number): void {
    const position = this.#waiting[bin]++;
    this.#queues[bin * this.#depth + position] = term;
    if (position + 1 === this.#depth) this.#flush(bin);
  }

  /** This rank's part of each bin's sum, for `Communicator.sumEach`. */
  sums(): (ExactSum | number)[] {
    return Array.from(this.#waiting, (waiting, bin) => (waiting > 0 ? this.#flush(bin) : (this.#sums.get(bin) ?? 0)));
  }

  /** How many terms this rank has added to each bin. */
  counts(): number[] {
    return Array.from(this.#counts, (count, bin) => count + this.#waiting[bin]);
  }

  #flush(bin: number): ExactSum {
    const sum = this.#sums.get(bin) ?? new ExactSum();
    const start = bin * this.#depth;
    this.#sums.set(bin, sum.addAll(this.#queues, start, start + this.#waiting[bin]));
    this.#counts[bin] += this.#waiting[bin];
    this.#waiting[bin] = 0;
    return sum;
  }
}
