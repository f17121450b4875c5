import { perAxis } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { WasmModule } from "../../../src/kernel/index.ts";
import type { NeighbourRow } from "../leaves/connectivity.ts";
import type { Leaves, Patch } from "../leaves/leaves.ts";
import type { FieldScan, ScannedPatch } from "../leaves/row-maxima.ts";
import { Component } from "./component.ts";
import { COMPONENT_DOUBLES, RUN_DOUBLES } from "./records.ts";
import { Runs } from "./runs.ts";

/** One rank's components, and the runs of those of its patches that have any. */
export interface Components {
  readonly list: readonly Component[];
  readonly patches: ReadonlyMap<Patch, Runs>;
}

interface Loops {
  scanRow(values: number, length: number, j: number, k: number, threshold: number, run: number): number;
  indexRows(runs: number, count: number, ny: number, nz: number, rowStarts: number): void;
  unite(runs: number, count: number, ny: number, rowStarts: number, ...reach: number[]): void;
  label(runs: number, count: number): number;
  measure(runs: number, count: number, components: number): void;
}

/** The addresses are signed words. */
const MOST_DOUBLES = 2 ** 28 - 1;

/** Its heap holds one row, and then a patch's runs, the starts of its rows, and its components. */
let module: WasmModule<Loops> | undefined;

/** Finds the components of this rank's leaf cells at or above a threshold. */
export function findComponents(
  fieldScan: FieldScan,
  threshold: number,
  leaves: Leaves,
  neighbours: readonly NeighbourRow[],
): Components {
  module ??= new WasmModule<Loops>(new URL("local-labelling.wasm", import.meta.url));
  const { indexRows, unite, label, measure } = module.exports;
  const list: Component[] = [];
  const patches = new Map<Patch, Runs>();
  const earlierRows = neighbours.filter(({ dj, dk }) => (dk || dj) < 0);
  for (const scanned of fieldScan.patches) {
    const patch = leaves.patchesOf(scanned.level, scanned.box)[scanned.part];
    const { lo, size } = patch.region;
    const [runsAt, ny, nz] = size;
    const rowsAt = scan(module, scanned, patch, threshold);
    const count = (rowsAt - runsAt) / RUN_DOUBLES;
    if (count === 0) continue;
    const componentsAt = rowsAt + Math.ceil((ny * nz + 1) / 2);
    heapFor(module, patch, componentsAt);
    indexRows(8 * runsAt, count, ny, nz, 8 * rowsAt);
    for (const { dj, dk, from, to } of earlierRows) unite(8 * runsAt, count, ny, 8 * rowsAt, dj, dk, from, to);
    const found = label(8 * runsAt, count);
    const end = componentsAt + COMPONENT_DOUBLES * found;
    const heap = heapFor(module, patch, end).fill(0, componentsAt, end);
    measure(8 * runsAt, count, 8 * componentsAt);

    const kept = heap.slice(runsAt, end);
    const wordsFrom = (at: number): Int32Array => new Int32Array(kept.buffer, 8 * (at - runsAt));
    const runs = new Runs(patch.region, wordsFrom(rowsAt), wordsFrom(runsAt), list.length);
    const corner = perAxis((axis) => lo[axis] - leaves.geometries[patch.level].domain.lo[axis]);
    const records = {
      patch,
      runs,
      corner,
      doubles: kept.subarray(componentsAt - runsAt),
      words: wordsFrom(componentsAt),
    };
    for (let n = 0; n < found; n++) list.push(new Component(records, n));
    patches.set(patch, runs);
  }
  return { list, patches };
}

/** Writes a patch's runs after the room for one row, and gives where they end. */
function scan(module: WasmModule<Loops>, { array, rowMaxima }: ScannedPatch, patch: Patch, threshold: number): number {
  const { lo, size } = patch.region;
  const [nx, ny, nz] = size;
  const rows = new Int32Array(ny);
  let end = nx;
  for (let k = 0; k < nz; k++) {
    let count = 0;
    // Without a branch, since which rows reach the threshold cannot be predicted.
    for (let j = 0; j < ny; j++) {
      rows[count] = j;
      count += Number(rowMaxima[j + ny * k] >= threshold);
    }
    const plane = array.index(lo[0], lo[1], lo[2] + k);
    for (let n = 0; n < count; n++) prefetch(array.data, plane + rows[n] * array.jStride, nx);
    for (let n = 0; n < count; n++) {
      const start = plane + rows[n] * array.jStride;
      heapFor(module, patch, end + RUN_DOUBLES * ((nx + 1) >> 1)).set(array.data.subarray(start, start + nx));
      end = module.exports.scanRow(0, nx, rows[n], k, threshold, 8 * end) >> 3;
    }
  }
  return end;
}

const sink = new Float64Array(1);

/** Reads a value of each cache line. The waits for memory then overlap, where a row at a time would take them in turn. */
function prefetch(data: Float64Array, start: number, length: number): void {
  for (let n = 0; n < length; n += 8) sink[0] = data[start + n];
}

function heapFor(module: WasmModule<Loops>, { region }: Patch, doubles: number): Float64Array {
  if (doubles > MOST_DOUBLES)
    throw new InputError(`the box ${region} has over 2 GiB of runs of cells above the boundary; use smaller boxes`);
  // It grows in few steps, since each makes V8 collect garbage.
  return module.heap(1 << (32 - Math.clz32(doubles)));
}
