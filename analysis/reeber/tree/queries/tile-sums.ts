/** Exact sums over the cells of a tile, place by place. */
import type { IntVect, ReadonlyArray3 } from "../../../../src/amr/index.ts";
import { HaloSum } from "../../halo-sum.ts";
import type { Part } from "../../totals/totals.ts";
import { type LabelledCells, NO_LABEL } from "../build/ascent.ts";
import { MOST_TILE_CELLS } from "../tiles.ts";
import type { Place, Places } from "./tile-regions.ts";

export type Sums = Pick<Part, "cells" | "indexSums" | "sums">;

/** Works on one tile after another, each at rising thresholds. Only the first of those looks at every cell. */
export class TileSums {
  /** The cells that have reached every threshold so far, as places in the tile's arrays, and their number. */
  readonly #cells = new Int32Array(MOST_TILE_CELLS);
  #count = 0;
  /** In the order of `#cells`, the number of each one's innermost place, or -1. */
  readonly #numbers = new Int32Array(MOST_TILE_CELLS);
  readonly #sorted = new Int32Array(MOST_TILE_CELLS);
  readonly #terms = new Float64Array(MOST_TILE_CELLS);
  readonly #sum = new HaloSum();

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
   * By the number of a place, sums over the cells of at least `boundary` for which it is the innermost. An integrand is
   * one or more arrays to be multiplied. `corner` is the tile's, counted from the domain's.
   */
  add(
    tile: LabelledCells,
    boundary: number,
    places: Places,
    integrands: readonly (readonly ReadonlyArray3[])[],
    corner: IntVect,
  ): Map<Place, Sums> {
    this.#assign(tile, boundary, places);
    const starts = this.#sort(places.list.length);
    const sums = new Map<Place, Sums>();
    for (const place of places.list) {
      const cells = this.#sorted.subarray(starts[place.number], starts[place.number + 1]);
      if (cells.length === 0) continue;
      sums.set(place, {
        cells: cells.length,
        indexSums: indexSums(cells, tile.values, corner),
        sums: integrands.map((factors) => this.#sumOver(cells, factors)),
      });
    }
    return sums;
  }

  #assign({ values: { data }, labels }: LabelledCells, boundary: number, places: Places): void {
    const cells = this.#cells;
    let count = 0;
    for (let n = 0; n < this.#count; n++) {
      const cell = cells[n];
      if (data[cell] < boundary) continue;
      let place = places.of(labels[cell]);
      while (place !== null && data[cell] <= place.saddle) place = place.outer as Place;
      this.#numbers[count] = place === null ? -1 : place.number;
      cells[count++] = cell;
    }
    this.#count = count;
  }

  /** A counting sort into `#sorted`. Gives where each place's cells start, and then where the last one's end. */
  #sort(places: number): Int32Array {
    const numbers = this.#numbers;
    const next = new Int32Array(places + 2);
    for (let n = 0; n < this.#count; n++) if (numbers[n] >= 0) next[numbers[n] + 2]++;
    for (let place = 1; place <= places; place++) next[place + 1] += next[place];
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
  let places = 0;
  let rows = 0;
  let planes = 0;
  for (let n = 0; n < cells.length; n++) {
    places += cells[n];
    rows += (cells[n] / jStride) | 0;
    planes += (cells[n] / kStride) | 0;
  }
  const [x, y, z] = corner.map((index) => index * cells.length);
  return [x + places - rows * jStride, y + rows - (planes * kStride) / jStride, z + planes];
}
