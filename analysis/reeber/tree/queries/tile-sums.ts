/** Exact sums over the cells of a tile, region by region. */
import type { IntVect, ReadonlyArray3 } from "../../../../src/amr/index.ts";
import { ExactSum } from "../../../../src/math/index.ts";
import type { Part } from "../../totals/parts.ts";
import { type LabelledCells, NO_LABEL } from "../build/ascent.ts";
import { MOST_TILE_CELLS } from "../tiles.ts";
import type { TileRegion, TileRegions } from "./tile-regions.ts";

export type Sums = Pick<Part, "cells" | "indexSums" | "sums">;

/** Works on one tile after another, each at rising thresholds. Only the first of those looks at every cell. */
export class TileSums {
  /** The cells that have reached every threshold so far, as indices into the tile's arrays, and their number. */
  readonly #cells = new Int32Array(MOST_TILE_CELLS);
  #count = 0;
  /** In the order of `#cells`, the number of each one's innermost region, or -1. */
  readonly #numbers = new Int32Array(MOST_TILE_CELLS);
  readonly #sorted = new Int32Array(MOST_TILE_CELLS);
  readonly #terms = new Float64Array(MOST_TILE_CELLS);
  readonly #sum = new ExactSum();

  /** Starts on a tile, with its leaf cells of at least this value. */
  select({ values: { data }, labels }: LabelledCells, least: number): void {
    const cells = this.#cells;
    let count = 0;
    for (let cell = 0; cell < data.length; cell++) {
      if (data[cell] >= least && labels[cell] !== NO_LABEL) cells[count++] = cell;
    }
    this.#count = count;
  }

  /**
   * By the number of a region, sums over the cells of at least `boundary` for which it is the innermost. An integrand is
   * one or more arrays to be multiplied. `corner` is the tile's, counted from the domain's.
   */
  add(
    tile: LabelledCells,
    boundary: number,
    regions: TileRegions,
    integrands: readonly (readonly ReadonlyArray3[])[],
    corner: IntVect,
  ): Map<TileRegion, Sums> {
    this.#assign(tile, boundary, regions);
    const starts = this.#sort(regions.list.length);
    const sums = new Map<TileRegion, Sums>();
    for (const region of regions.list) {
      const cells = this.#sorted.subarray(starts[region.number], starts[region.number + 1]);
      if (cells.length === 0) continue;
      sums.set(region, {
        cells: cells.length,
        indexSums: indexSums(cells, tile.values, corner),
        sums: integrands.map((factors) => this.#sumOver(cells, factors)),
      });
    }
    return sums;
  }

  #assign({ values: { data }, labels }: LabelledCells, boundary: number, regions: TileRegions): void {
    const cells = this.#cells;
    let count = 0;
    for (let n = 0; n < this.#count; n++) {
      const cell = cells[n];
      if (data[cell] < boundary) continue;
      let region = regions.of(labels[cell]);
      while (region !== null && data[cell] <= region.saddle) region = region.outer as TileRegion;
      this.#numbers[count] = region === null ? -1 : region.number;
      cells[count++] = cell;
    }
    this.#count = count;
  }

  /** A counting sort into `#sorted`. Gives where each region's cells start, and then where the last one's end. */
  #sort(regions: number): Int32Array {
    const numbers = this.#numbers;
    const next = new Int32Array(regions + 2);
    for (let n = 0; n < this.#count; n++) if (numbers[n] >= 0) next[numbers[n] + 2]++;
    for (let region = 1; region <= regions; region++) next[region + 1] += next[region];
    for (let n = 0; n < this.#count; n++) if (numbers[n] >= 0) this.#sorted[next[numbers[n] + 1]++] = this.#cells[n];
    return next;
  }

  #sumOver(cells: Int32Array, [{ data: values }, ...weights]: readonly ReadonlyArray3[]): number[] {
    const terms = this.#terms;
    for (let n = 0; n < cells.length; n++) terms[n] = values[cells[n]];
    for (const { data } of weights) for (let n = 0; n < cells.length; n++) terms[n] *= data[cells[n]];
    return this.#sum.clear().addAll(terms, 0, cells.length).pack();
  }
}

function indexSums(cells: Int32Array, { jStride, kStride }: ReadonlyArray3, corner: IntVect): IntVect {
  let regions = 0;
  let rows = 0;
  let planes = 0;
  for (let n = 0; n < cells.length; n++) {
    regions += cells[n];
    rows += (cells[n] / jStride) | 0;
    planes += (cells[n] / kStride) | 0;
  }
  const [x, y, z] = corner.map((index) => index * cells.length);
  return [x + regions - rows * jStride, y + rows - (planes * kStride) / jStride, z + planes];
}
