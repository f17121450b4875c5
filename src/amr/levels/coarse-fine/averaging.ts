/** From a level to the one below, by sums over blocks of fine values. */
import type { Array3, ReadonlyArray3 } from "../../grid/array3.ts";
import { Box, type IntVect } from "../../grid/box.ts";
import { coarsePatch } from "../../grid/coverage.ts";
import type { MultiFab } from "../../grid/multifab.ts";

/** For each coarse index, the sum of a block of fine values whose first is at `ratio * index + offset`. */
export class BlockSums {
  readonly #ratio: IntVect;
  /** A block's cells, relative to `ratio * index`. The loop takes four at a time, so a smaller block is repeated. */
  readonly #cells: IntVect[] = [];
  readonly #repeats: number;

  constructor(ratio: IntVect, block: IntVect, offset: IntVect = [0, 0, 0]) {
    const cells = Box.ofSize(block).shift(offset);
    this.#ratio = ratio;
    this.#repeats = Math.ceil(4 / cells.numPoints);
    for (let n = 0; n < this.#repeats; n++) cells.forEachCell((...cell) => this.#cells.push(cell));
  }

  /** Adds `scale` times each sum to the coarse array. */
  add(coarse: Array3, fine: ReadonlyArray3, scale: number): void {
    const { data: values, jStride, kStride } = fine;
    const {
      data: sums,
      box: { lo, hi },
    } = coarse;
    const { 0: rx, 1: ry, 2: rz } = this.#ratio;
    const share = scale / this.#repeats;
    const placeOf = (n: number): number => {
      const cell = this.#cells[n];
      return (cell[0] + cell[1] * jStride + cell[2] * kStride) | 0;
    };
    const nx = hi[0] - lo[0] + 1;
    for (let n = 0; n < this.#cells.length; n += 4) {
      const a = placeOf(n);
      const b = placeOf(n + 1);
      const c = placeOf(n + 2);
      const d = placeOf(n + 3);
      for (let k = lo[2], to = 0; k <= hi[2]; k++) {
        for (let j = lo[1]; j <= hi[1]; j++) {
          for (let at = fine.index(lo[0] * rx, j * ry, k * rz), end = to + nx; to < end; to++, at = (at + rx) | 0) {
            sums[to] +=
              share * (values[(at + a) | 0] + values[(at + b) | 0] + (values[(at + c) | 0] + values[(at + d) | 0]));
          }
        }
      }
    }
  }
}

/** Collective. Sets each covered coarse cell to the sum of its fine cells, times `scale`. */
export function sumDown(fine: MultiFab, coarse: MultiFab, ratio: IntVect, scale = 1): void {
  const sums = coarsePatch(fine, ratio, [0, 0, 0]);
  const blocks = new BlockSums(ratio, ratio);
  sums.fill(0);
  for (const fab of sums.localFabs()) {
    for (const component of fine.components.keys())
      blocks.add(fab.write(component), fine.fab(fab.index).read(component), scale);
  }
  coarse.parallelCopy(sums);
}

/** Collective. Sets each covered coarse cell to the mean of its fine cells. */
export function averageDown(fine: MultiFab, coarse: MultiFab, ratio: IntVect): void {
  sumDown(fine, coarse, ratio, 1 / (ratio[0] * ratio[1] * ratio[2]));
}
