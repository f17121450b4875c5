/**
 * Nodes of a triplet merge tree (Smirnov and Morozov 2017), as rows of doubles. A row says: coming down from above,
 * this peak's component joins that of a higher one, its parent, at this saddle. Saved trees hold these same rows.
 *
 * A point is four doubles: a value, and the last cell of the finest level that the leaf covers, counted from the
 * domain's corner. Points are ordered as `comparePeaks` orders them, so no two cells tie.
 */
import type { Peak } from "../leaves/peak.ts";

/** A point. */
export const PEAK = 0;
/** A point, whose value is -Infinity if there is no parent. It is the peak itself if that is a maximum only in its tile. */
export const SADDLE = 4;
/** The parent's row, or -1. */
export const PARENT = 8;
/** By axis, the periods of the domain by which to move the peak, so that it lies in one piece with its parent. */
export const PERIODS = 9;
/** By axis, the highest value at which the peak's component meets its own periodic image, or -Infinity. */
export const WINDING = 12;
/** The same on every rank: `MOST_TILE_CELLS` times the number of the peak's tile, plus its label there. */
export const ID = 15;
export const ROW = 16;

/** Positive if the point at `a[m]` is higher than that at `b[n]`. */
export function comparePoints(a: Float64Array, m: number, b: Float64Array, n: number): number {
  if (a[m] !== b[n]) return a[m] > b[n] ? 1 : -1;
  return (a[m + 1] - b[n + 1] || a[m + 2] - b[n + 2] || a[m + 3] - b[n + 3]) | 0;
}

export const pointAt = (rows: Float64Array, at: number): Peak => ({
  value: rows[at],
  cell: [rows[at + 1], rows[at + 2], rows[at + 3]],
});

/** The node of the highest peak that is joined to a node's by cells of at least this value. */
export function topAt(rows: Float64Array, start: number, value: number): number {
  let node = start;
  while (rows[ROW * node + SADDLE] >= value) node = rows[ROW * node + PARENT] | 0;
  return node;
}

/** Whether a node's peak is higher than all its neighbours, and not only those in its tile. */
export const isMaximum = (rows: Float64Array, node: number): boolean =>
  comparePoints(rows, ROW * node + PEAK, rows, ROW * node + SADDLE) > 0;
