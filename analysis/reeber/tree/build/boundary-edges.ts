/** The edges between two patches that touch. */
import { type Box, type IntVect, perAxis } from "../../../../src/amr/index.ts";
import { WasmModule } from "../../../../src/kernel/index.ts";
import type { Connectivity } from "../../leaves/connectivity.ts";
import type { Leaves } from "../../leaves/leaves.ts";
import { MOST_TILE_CELLS } from "../tiles.ts";
import { type LabelledCells, neighbourOffsets, pointMap } from "./ascent.ts";
import { EDGE_PERIODS, type Forest } from "./forest.ts";

/** One of the two patches: the leaf cells of `region`. */
export interface Side extends LabelledCells {
  readonly level: number;
  readonly region: Box;
  nodeOf(label: number): number;
}

interface Loops {
  findEdges(near: number, far: number, offsets: number, count: number, cache: number, edges: number): number;
}

/** Addresses in bytes. Each side has a record, and room for the values and labels of a whole tile. */
const RECORDS = 0;
const OFFSETS = 128;
const CACHE = 512;
const CELLS = 512 + 4 * 2 ** 11;
const RECORD_BYTES = 64;
const SIDE_BYTES = 10 * MOST_TILE_CELLS;
const EDGES = CELLS + 2 * SIDE_BYTES;

/** A listed edge is a point and two labels. */
const EDGE = 6;

export class BoundaryEdges {
  readonly #wasm = new WasmModule<Loops>(new URL("boundary-edges.wasm", import.meta.url));
  readonly #forest: Forest;
  readonly #leaves: Leaves;
  readonly #offsets: readonly IntVect[];

  constructor(forest: Forest, leaves: Leaves, connectivity: Connectivity) {
    this.#forest = forest;
    this.#leaves = leaves;
    this.#offsets = neighbourOffsets(connectivity);
  }

  /** Inserts the edges that `near`, when moved by some periods, has with `far`, whose level is no finer. */
  join(near: Side, far: Side, periods: IntVect): void {
    const { period } = this.#leaves.geometries[near.level];
    const shift = perAxis((axis) => periods[axis] * period[axis]);
    const reach = near.region.shift(shift).grow(1).coarsen(this.#leaves.ratio(near.level, far.level));
    const count = this.#offsets.length;
    const heap = this.#wasm.heap(EDGES / 8 + EDGE * (count * near.region.numPoints + 2));
    const words = new Int32Array(heap.buffer);
    this.#load(0, near, near.region, heap, words);
    this.#load(1, far, reach.intersect(far.region), heap, words);
    for (let n = 0; n < 3 * count; n++) words[OFFSETS / 4 + n] = this.#offsets[(n / 3) | 0][n % 3] + shift[n % 3];
    const end = this.#wasm.exports.findEdges(RECORDS, RECORDS + RECORD_BYTES, OFFSETS, count, CACHE, EDGES) / 8;

    const forest = this.#forest;
    for (let at = EDGES / 8; at < end; at += EDGE) {
      for (let n = 0; n < EDGE_PERIODS; n++) forest.edge[n] = heap[at + n];
      for (let axis = 0; axis < 3; axis++) forest.edge[EDGE_PERIODS + axis] = periods[axis];
      forest.join(near.nodeOf(heap[at + 4] | 0), far.nodeOf(heap[at + 5] | 0));
    }
  }

  /** Gives the module a side's record and its cells in a region. */
  #load(which: number, side: Side, region: Box, heap: Float64Array, words: Int32Array): void {
    const values = CELLS + which * SIDE_BYTES;
    const labels = values + 8 * MOST_TILE_CELLS;
    const { scale, offset } = pointMap(this.#leaves, side.level);
    words.set([values, labels, ...region.lo, ...region.hi, ...scale, ...offset], (RECORDS + which * RECORD_BYTES) / 4);
    copyCells(side, region, heap.subarray(values / 8), new Uint16Array(heap.buffer, labels));
  }
}

function copyCells(from: LabelledCells, { lo, hi }: Box, values: Float64Array, labels: Uint16Array): void {
  const { data, origin, jStride, kStride } = from.values;
  const fromLabels = from.labels;
  let to = 0;
  for (let k = lo[2]; k <= hi[2]; k++) {
    let row = (origin + lo[0] + lo[1] * jStride + k * kStride) | 0;
    for (let rows = hi[1] - lo[1], length = hi[0] - lo[0] + 1; rows >= 0; rows--, row += jStride) {
      for (let at = row; at < row + length; at++, to++) {
        values[to] = data[at];
        labels[to] = fromLabels[at];
      }
    }
  }
}
