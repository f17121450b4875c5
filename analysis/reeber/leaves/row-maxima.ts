/** The one pass over every cell. It finds the mean, and each row's maximum, by which the search skips most rows. */
import {
  type Box,
  type ReadonlyArray3,
  requireFinite,
  type Snapshot,
  summarize,
  sumOverLevels,
  withSolidFilled,
} from "../../../src/amr/index.ts";
import { ExactSum } from "../../../src/comm/index.ts";
import { copyBlock, WasmModule } from "../../../src/kernel/index.ts";
import type { Patch } from "./leaves.ts";

export interface ScannedPatch extends Pick<Patch, "level" | "box" | "part"> {
  readonly array: ReadonlyArray3;
  /** The highest value of each row along x, in order of memory. */
  readonly rowMaxima: Float64Array;
}

export interface FieldScan {
  /** Of the leaf cells, weighted by volume. It has the bits of `summarize`'s. */
  readonly mean: number;
  /** Their least value if that is negative, and else 0. */
  readonly min: number;
  /** This rank's. */
  readonly patches: readonly ScannedPatch[];
}

interface Loops {
  rowMaxima(values: number, rows: number, length: number, maxima: number): number;
  condense(values: number, length: number, largest: number, terms: number): number;
}

/** As many cells are taken at a time as the first cache holds, with their source. */
const TILE = 2048;

/** What `condense` leaves of a tile. */
const TERMS = 8;

/** Solid cells get this value, which no threshold reaches. */
export const SOLID = -Number.MAX_VALUE;

let module: WasmModule<Loops> | undefined;

/** Collective. Refuses a NaN or an infinity in a leaf cell. */
export function scanField(snapshot: Snapshot, field: string, purpose = "a halo search"): FieldScan {
  const { comm, levels } = snapshot;
  const sums = levels.map(() => new ExactSum());
  const cells = levels.map(() => 0);
  const lowest = new Float64Array(1);
  const patches: ScannedPatch[] = [];
  const searched = withSolidFilled(snapshot, field, SOLID);
  for (const level of levels.keys()) {
    for (const fab of searched.field(field, level).localFabs()) {
      const array = fab.read();
      for (const [part, region] of snapshot.leafRegions(level, fab.box).entries()) {
        const rowMaxima = scanRegion(array, region, sums[level], lowest);
        patches.push({ level, box: fab.index, part, array, rowMaxima });
        cells[level] += region.numPoints;
      }
    }
  }
  if (!snapshot.hasUniformCells) {
    const { mean, min, nonFinite } = summarize(snapshot, field);
    if (nonFinite > 0) requireFinite(snapshot, field, purpose, levels.keys());
    return { mean, min: Math.min(min, 0), patches };
  }
  const totals = comm.sumEach([...sums, ...cells]);
  if (!totals.every(Number.isFinite)) requireFinite(snapshot, field, purpose, levels.keys());
  const byLevel = levels.map((_, level) => [totals[level], totals[levels.length + level]]);
  const [sum, volume] = sumOverLevels(snapshot, byLevel);
  return { mean: sum / volume, min: comm.min(lowest[0]) + 0, patches };
}

/** Adds a region's values to a sum, lowers `lowest[0]` to the least of them, and gives the maxima of its rows. */
function scanRegion(
  array: ReadonlyArray3,
  { lo, size: [nx, ny, nz] }: Box,
  sum: ExactSum,
  lowest: Float64Array,
): Float64Array {
  module ??= new WasmModule<Loops>(new URL("row-maxima.wasm", import.meta.url));
  const { rowMaxima, condense } = module.exports;
  const mostRows = Math.min(ny, Math.ceil(TILE / nx));
  // The heap holds the tile, with room to pad it, and then the results of either loop.
  const results = nx * mostRows + 4;
  const heap = module.heap(results + mostRows + TERMS);
  const maxima = new Float64Array(ny * nz);
  for (let k = 0; k < nz; k++) {
    for (let j = 0; j < ny; j += mostRows) {
      const rows = Math.min(mostRows, ny - j);
      const cells = nx * rows;
      const padded = 4 * Math.ceil(cells / 4);
      copyBlock(array.data, array.index(lo[0], lo[1] + j, lo[2] + k), array.jStride, 0, heap, 0, nx, 0, nx, rows, 1);
      heap.fill(0, cells, padded);
      const largest = rowMaxima(0, rows, 8 * nx, 8 * results);
      for (let row = 0; row < rows; row++) maxima[row + j + ny * k] = heap[results + row];
      lowest[0] = Math.min(lowest[0], heap[results + rows]);
      if (condense(0, 8 * padded, largest, 8 * results)) sum.addAll(heap, results, results + TERMS);
      else sum.addAll(heap, 0, cells);
    }
  }
  return maxima;
}
