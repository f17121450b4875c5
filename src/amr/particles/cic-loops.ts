/** Drives the SIMD loops of cloud-in-cell, which relate a batch of particles to a block of cells. */
import { SimulationError } from "../../errors.ts";
import { WasmModule } from "../../kernel/index.ts";
import { Array3, batchCopies, type ReadonlyArray3 } from "../grid/array3.ts";
import { AXES, Box, perAxis } from "../grid/box.ts";
import type { Geometry } from "../grid/geometry.ts";
import { Scratch } from "../grid/scratch.ts";
import { type DepositScaling, sumsOn } from "./exact-deposit.ts";

/** x, y and z. */
export type Positions = readonly Float64Array[];

type LoopName = "widen" | "placeAlong" | "sortOut" | "locateAlong" | "scatter" | "gather";
type Loops = Record<LoopName, (...numbers: number[]) => number>;

/** So few particles that their arrays stay in the nearest cache. */
const BATCH = 512;

/** The memory, in bytes: a batch's arrays, each a cache line longer than it need be, a range, and then the block. */
const [X, Y, Z, VALUES, PLACES, RANGE, BLOCK] = [0, 1, 2, 3, 4, 5, 6].map((n) => n * (8 * BATCH + 64));
const POSITION = [X, Y, Z];

/** Indices are 32-bit, and must stay so on a finer level. */
const FARTHEST_CELL = 2 ** 27;

const ZERO_PLACE = 2 ** 52;

const placeSpace = new Scratch(Int32Array);
const outsiderSpace = new Scratch(Int32Array);
let module: WasmModule<Loops> | undefined;

/** With room for a block of so many doubles. */
function wasmWithHeap(doubles = 0): { loops: Loops; heap: Float64Array } {
  module ??= new WasmModule(new URL("cic-loops.wasm", import.meta.url));
  return { loops: module.exports, heap: module.heap(BLOCK / 8 + doubles) };
}

/** Copies in the batch from `first`, with its last value twice, and gives its length. */
function load(heap: Float64Array, address: number, values: Float64Array, first: number, most = BATCH): number {
  const count = Math.min(most, values.length - first);
  heap.set(values.subarray(first, first + count), address >> 3);
  heap[(address >> 3) + count] = values[first + count - 1];
  return count;
}

/** The least and the greatest of some values, or NaN if any is. */
export function rangeOf(values: Float64Array): [number, number] {
  const { loops, heap } = wasmWithHeap();
  heap.set([Infinity, -Infinity], RANGE >> 3);
  // All of a batch's arrays serve as one.
  for (let first = 0; first < values.length; first += 4 * BATCH)
    loops.widen(X, load(heap, X, values, first, 4 * BATCH), RANGE);
  return [heap[RANGE >> 3], heap[(RANGE >> 3) + 1]];
}

export function largestMagnitude(values: Float64Array): number {
  const [least, most] = rangeOf(values);
  return Math.max(0, -least, most);
}

/**
 * How clouds meet the faces that are not periodic. A gather reads the ghost cells beyond them. A scatter folds back what
 * would fall there, so that nothing is lost.
 */
export type EdgeMode = "ghosts" | "fold";

/**
 * The first and last cell, from the domain's first, on whose centres a cloud may be centred. On an axis one cell thick
 * it lies wholly in that cell, so the axis drops out.
 */
function centreRange({ domain, periodic }: Geometry, axis: number, edgeMode: EdgeMode): [least: number, most: number] {
  const cells = domain.size[axis];
  return cells === 1 || (edgeMode === "fold" && !periodic[axis]) ? [0, cells - 1] : [-Infinity, Infinity];
}

/** The lower of the two cells that a cloud covers along an axis. `locateAlong` rounds in the same way. */
export function lowerCell(geometry: Geometry, axis: number, x: number, edgeMode: EdgeMode): number {
  const { lo, cellSize, domain } = geometry;
  const [least, most] = centreRange(geometry, axis, edgeMode);
  const pastCentre = (x - lo[axis]) * (1 / cellSize[axis]) - 0.5;
  return domain.lo[axis] + Math.floor(Math.min(Math.max(pastCentre, least), most));
}

/** The least box that holds both cells of the clouds of one or more particles, on every axis. */
export function cellsUnder(positions: Positions, geometry: Geometry, edgeMode: EdgeMode): Box {
  const [x, y, z] = AXES.map((axis) =>
    rangeOf(positions[axis]).map((end) => checkedLowerCell(geometry, axis, end, edgeMode)),
  );
  return new Box([x[0], y[0], z[0]], [x[1] + 1, y[1] + 1, z[1] + 1]);
}

/** Those of `cellsUnder` that a gather reads. The upper cell on a thin axis has no weight. */
export const cellsRead = ({ lo, hi }: Box, { domain }: Geometry): Box =>
  new Box(
    lo,
    perAxis((axis) => (domain.size[axis] === 1 ? lo[axis] : hi[axis])),
  );

function checkedLowerCell(geometry: Geometry, axis: number, x: number, edgeMode: EdgeMode): number {
  const cell = lowerCell(geometry, axis, x, edgeMode);
  if (Math.abs(cell) < FARTHEST_CELL + geometry.domain.size[axis]) return cell;
  throw new SimulationError(`a particle is at ${"xyz"[axis]} = ${x}, far outside the domain`);
}

/**
 * The offset of each particle's own cell in an array's `data`, or -1 if it is not in `box`, and the list of those that
 * are not. Both are good until the next call.
 */
export function cellOffsetsOf(
  positions: Positions,
  { lo, cellSize, domain }: Geometry,
  box: Box,
  array: Pick<Array3, "index" | "stride">,
): { places: Int32Array; outsiders: Int32Array } {
  const { loops, heap } = wasmWithHeap();
  const { size } = box;
  const { length } = positions[0];
  const words = new Int32Array(heap.buffer);
  const places = placeSpace.take(length);
  const outsiders = outsiderSpace.take(length);
  let outside = 0;
  for (let first = 0; first < length; first += BATCH) {
    const count = Math.min(BATCH, length - first);
    heap.fill(ZERO_PLACE + array.index(...box.lo), PLACES >> 3, (PLACES >> 3) + count);
    for (const a of AXES) {
      load(heap, X, positions[a], first);
      loops.placeAlong(X, count, lo[a], cellSize[a], box.lo[a] - domain.lo[a], size[a], array.stride(a), PLACES);
    }
    const listed = loops.sortOut(PLACES, count, first, Y, Z);
    places.set(words.subarray(Y >> 2, (Y >> 2) + count), first);
    outsiders.set(words.subarray(Z >> 2, (Z >> 2) + listed), outside);
    outside += listed;
  }
  return { places, outsiders: outsiders.subarray(0, outside) };
}

/** The sums of the particles' shares on `cells`, which must hold every cloud. The result is good until the next call. */
export function scatter(
  positions: Positions,
  values: Float64Array,
  geometry: Geometry,
  cells: Box,
  { scale, rounders }: DepositScaling,
): Array3 {
  const { loops, heap } = wasmWithHeap(2 * cells.numPoints);
  const strides = stridesOf(cells, 16);
  const sums = heap.subarray(BLOCK >> 3, (BLOCK >> 3) + 2 * cells.numPoints).fill(0);
  for (let first = 0; first < values.length; first += BATCH) {
    locate(positions, first, geometry, cells, strides, "fold");
    const count = load(heap, VALUES, values, first);
    loops.scatter(VALUES, count, scale, X, Y, Z, PLACES, BLOCK, strides[1], strides[2], rounders[0], rounders[1]);
  }
  return sumsOn(cells, sums);
}

/** Sets `found` to each array's mean over each cloud. `cells` must hold every cloud. */
export function gather(
  positions: Positions,
  arrays: readonly ReadonlyArray3[],
  geometry: Geometry,
  cells: Box,
  found: readonly Float64Array[],
): void {
  const { numPoints } = cells;
  const { loops, heap } = wasmWithHeap(arrays.length * numPoints);
  const strides = stridesOf(cells, 8);
  const { origin, jStride, kStride } = new Array3(cells, heap);
  const read = cellsRead(cells, geometry);
  if (read.numPoints < numPoints) heap.fill(0, BLOCK >> 3, (BLOCK >> 3) + arrays.length * numPoints);
  batchCopies((copy) => {
    for (const [n, array] of arrays.entries())
      copy(array, { data: heap, origin: origin + (BLOCK >> 3) + n * numPoints, jStride, kStride }, read);
  });
  for (let first = 0; first < positions[0].length; first += BATCH) {
    const count = locate(positions, first, geometry, cells, strides, "ghosts");
    const values = heap.subarray(VALUES >> 3, (VALUES >> 3) + count);
    for (let n = 0; n < arrays.length; n++) {
      loops.gather(VALUES, count, X, Y, Z, PLACES, BLOCK + 8 * n * numPoints, strides[1], strides[2]);
      found[n].set(values, first);
    }
  }
}

const stridesOf = ({ size }: Box, bytes: number): number[] => [bytes, bytes * size[0], bytes * size[0] * size[1]];

/** Leaves a batch's places in a block, and its weights where its positions were. Gives its length. */
function locate(
  positions: Positions,
  first: number,
  geometry: Geometry,
  cells: Box,
  strides: readonly number[],
  edgeMode: EdgeMode,
): number {
  const { lo, cellSize, domain } = geometry;
  const { loops, heap } = wasmWithHeap();
  const count = Math.min(BATCH, positions[0].length - first);
  heap.fill(ZERO_PLACE, PLACES >> 3, (PLACES >> 3) + count + 1);
  for (const a of AXES) {
    load(heap, POSITION[a], positions[a], first);
    const [least, most] = centreRange(geometry, a, edgeMode);
    const firstCell = cells.lo[a] - domain.lo[a];
    loops.locateAlong(POSITION[a], count, lo[a], 1 / cellSize[a], least, most, firstCell, strides[a], PLACES);
  }
  return count;
}
