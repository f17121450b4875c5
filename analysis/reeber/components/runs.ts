import type { Box } from "../../../src/amr/index.ts";
import { FIRST, J, K, LABEL, LAST, NEXT, RUN_DOUBLES } from "./records.ts";

const WORDS = 2 * RUN_DOUBLES;

/**
 * The cells of a region that are at or above a threshold, as unbroken runs along x, numbered in the order of memory.
 * All later work is done on runs, so its cost follows these cells and not the size of the region.
 */
export class Runs {
  readonly #region: Box;
  /** By row, the number of its first run; then the number of runs. */
  readonly #rowStarts: Int32Array;
  readonly #words: Int32Array;
  readonly #firstLabel: number;

  constructor(region: Box, rowStarts: Int32Array, records: Int32Array, firstLabel: number) {
    this.#region = region;
    this.#rowStarts = rowStarts;
    this.#words = records;
    this.#firstLabel = firstLabel;
  }

  first(run: number): number {
    return this.#words[WORDS * run + FIRST] + this.#region.lo[0];
  }

  last(run: number): number {
    return this.#words[WORDS * run + LAST] + this.#region.lo[0];
  }

  j(run: number): number {
    return this.#words[WORDS * run + J] + this.#region.lo[1];
  }

  k(run: number): number {
    return this.#words[WORDS * run + K] + this.#region.lo[2];
  }

  length(run: number): number {
    return this.last(run) - this.first(run) + 1;
  }

  /** The index of a run's component in this rank's list. */
  label(run: number): number {
    return this.#words[WORDS * run + LABEL] + this.#firstLabel;
  }

  /** The next run of the same component, or -1. */
  next(run: number): number {
    return this.#words[WORDS * run + NEXT];
  }

  /** Visits the runs that have a cell from (first, j, k) to (last, j, k). The row may lie outside the region. */
  forEachOverlapping(first: number, last: number, j: number, k: number, visit: (run: number) => void): void {
    const { lo, hi } = this.#region;
    if (j < lo[1] || j > hi[1] || k < lo[2] || k > hi[2]) return;
    const row = j - lo[1] + (hi[1] - lo[1] + 1) * (k - lo[2]);
    const words = this.#words;
    const end = this.#rowStarts[row + 1];
    let run = this.#rowStarts[row];
    for (let beyond = end; run < beyond; ) {
      const middle = (run + beyond) >> 1;
      if (words[WORDS * middle + LAST] < first - lo[0]) run = middle + 1;
      else beyond = middle;
    }
    for (; run < end && words[WORDS * run + FIRST] <= last - lo[0]; run++) visit(run);
  }

  /** Visits the runs that have a cell in a part of the region. */
  forEachWithin({ lo, hi }: Box, visit: (run: number) => void): void {
    const { lo: corner, size } = this.#region;
    const words = this.#words;
    const first = lo[0] - corner[0];
    const last = hi[0] - corner[0];
    for (let k = lo[2]; k <= hi[2]; k++) {
      const plane = size[1] * (k - corner[2]) - corner[1];
      const end = this.#rowStarts[plane + hi[1] + 1];
      for (let run = this.#rowStarts[plane + lo[1]]; run < end; run++) {
        if (words[WORDS * run + FIRST] <= last && words[WORDS * run + LAST] >= first) visit(run);
      }
    }
  }
}
