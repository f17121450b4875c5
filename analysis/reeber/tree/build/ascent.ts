/** A tile's own merge tree. Each cell climbs to a maximum of the tile, and only those become nodes. */
import { Array3, type Box, type IntVect, type ReadonlyArray3 } from "../../../../src/amr/index.ts";
import { WasmModule } from "../../../../src/kernel/index.ts";
import { type Connectivity, neighbourRows } from "../../leaves/connectivity.ts";
import { compareCells, type Leaves } from "../../leaves/leaves.ts";
import { MOST_TILE_CELLS } from "../tiles.ts";
import { EDGE_PERIODS, type Forest } from "./forest.ts";

/** The label of a cell that is not in the tree. */
export const NO_LABEL = 0xffff;

/** A tile's cells, or some of them. */
export interface LabelledCells {
  readonly values: ReadonlyArray3;
  /** In the order of `values.data`: the number, among the tile's maxima, of one to which the cell has a rising path. */
  readonly labels: Uint16Array;
}

export interface LocalTile extends LabelledCells {
  /** The node of label 0. Those of the other labels follow it. */
  readonly firstNode: number;
  readonly maxima: number;
}

type Loops = Record<"compare" | "ascend" | "resolve" | "findSaddles" | "packLabels", (...args: number[]) => number>;

/** Addresses in bytes. */
const STEPS = 0;
const TOUCHING = 128;
const MEMO = 256;
const ARRAYS = 256 + 8 * 2 ** 14;

/** A cell's higher neighbours fall into at most eight groups: the corners of a cube. */
const MOST_SADDLE_WORDS = 2 * 8;

/** Offsets to a cell's neighbours, in opposite pairs of which the second is the later in C order. */
export function neighbourOffsets(connectivity: Connectivity): IntVect[] {
  return neighbourRows(connectivity)
    .flatMap(({ dj, dk, from, to }) =>
      [-1, 0, 1].filter((di) => from <= di && di <= to).map((di): IntVect => [di, dj, dk]),
    )
    .filter((offset) => compareCells(offset, [0, 0, 0]) > 0)
    .flatMap(([di, dj, dk]): IntVect[] => [
      [0 - di, 0 - dj, 0 - dk],
      [di, dj, dk],
    ]);
}

/** From a level's cells to those of points: index i goes to `scale[0] * i + offset[0]`. */
export function pointMap(leaves: Leaves, level: number): { scale: IntVect; offset: number[] } {
  const scale = leaves.ratio(leaves.finest, level);
  return { scale, offset: leaves.geometries[level].domain.lo.map((lo, axis) => (1 - lo) * scale[axis] - 1) };
}

export class Ascent {
  readonly #wasm = new WasmModule<Loops>(new URL("ascent.wasm", import.meta.url));
  readonly #forest: Forest;
  readonly #leaves: Leaves;
  readonly #offsets: readonly IntVect[];
  readonly #floor: number;

  /** Cells below `floor` are left out. */
  constructor(forest: Forest, leaves: Leaves, connectivity: Connectivity, floor: number) {
    const offsets = neighbourOffsets(connectivity);
    const names = new Set(offsets.map(String));
    const touching = offsets.map((a) => maskOf(offsets, (b) => names.has(String(b.map((to, axis) => to - a[axis])))));
    new Int32Array(this.#wasm.heap(ARRAYS / 8).buffer, TOUCHING).set(touching);
    this.#forest = forest;
    this.#leaves = leaves;
    this.#offsets = offsets;
    this.#floor = Math.max(floor, -Number.MAX_VALUE);
  }

  /** Adds a tile's maxima to the forest, and joins them as its own cells do. `tile` is its number among all levels'. */
  run(values: ReadonlyArray3, level: number, index: number, tile: number): LocalTile {
    const { box } = values;
    const grown = box.grow(1);
    // `compare` works four cells at a time, and may run over.
    const paddedCells = 4 * Math.ceil(grown.numPoints / 4) + 4;
    const [masks, above, maxima, labels, saddles] = [8, 12, 16, 20, 24].map((bytes) => ARRAYS + bytes * paddedCells);
    const { buffer } = this.#wasm.heap((saddles + 4 * MOST_SADDLE_WORDS * paddedCells) / 8);
    const padded = new Array3(grown, new Float64Array(buffer, ARRAYS, paddedCells));
    padded.fill(-Infinity);
    for (const { region } of this.#leaves.patchesOf(level, index)) padded.copy(values, region);

    const loops = this.#wasm.exports;
    const steps = this.#offsets.map(([di, dj, dk]) => di + dj * padded.jStride + dk * padded.kStride);
    const first = padded.index(...box.lo);
    const last = padded.index(...box.hi);
    new Int32Array(buffer, STEPS).set(steps);
    loops.compare(ARRAYS, masks, STEPS, steps.length, first, last);
    const behind = maskOf(steps, (step) => step < 0);
    const count = loops.ascend(ARRAYS, masks, above, maxima, STEPS, behind, first, last, this.#floor, NO_LABEL);
    loops.resolve(above, first, last);
    const words = loops.findSaddles(masks, above, saddles, STEPS, TOUCHING, MEMO, first, last);
    loops.packLabels(above, labels, ...box.size);

    const forest = this.#forest;
    const firstNode = forest.count;
    const locate = locator(padded, grown, pointMap(this.#leaves, level), forest.edge);
    new Int32Array(buffer, maxima, count).forEach((cellIndex, label) => {
      locate(cellIndex);
      forest.add(tile * MOST_TILE_CELLS + label, forest.edge, 0);
    });
    joinSaddles(
      forest,
      firstNode,
      new Int32Array(buffer, saddles, words),
      new Int32Array(buffer, above, paddedCells),
      locate,
    );
    return { values, labels: new Uint16Array(buffer, labels, box.numPoints).slice(), firstNode, maxima: count };
  }
}

const maskOf = <Item>(items: readonly Item[], isSet: (item: Item) => boolean): number =>
  items.reduce((mask, item, bit) => mask | (Number(isSet(item)) << bit), 0);

/** Gives a function that writes the point of an index into the array. */
function locator(
  { data, jStride, kStride }: Array3,
  { lo }: Box,
  { scale, offset }: ReturnType<typeof pointMap>,
  point: Float64Array,
): (index: number) => void {
  return (index) => {
    point[0] = data[index];
    point[1] = scale[0] * (lo[0] + (index % jStride)) + offset[0];
    point[2] = scale[1] * (lo[1] + (((index % kStride) / jStride) | 0)) + offset[1];
    point[3] = scale[2] * (lo[2] + ((index / kStride) | 0)) + offset[2];
  };
}

function joinSaddles(
  forest: Forest,
  firstNode: number,
  saddles: Int32Array,
  above: Int32Array,
  locate: (index: number) => void,
): void {
  for (let n = 0; n < saddles.length; n += 2) {
    locate(saddles[n]);
    for (let axis = 0; axis < 3; axis++) forest.edge[EDGE_PERIODS + axis] = 0;
    forest.join(firstNode + ~above[saddles[n]], firstNode + saddles[n + 1]);
  }
}
