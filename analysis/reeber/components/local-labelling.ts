import { perAxis } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { WasmModule } from "../../../src/kernel/index.ts";
import type { RowReach } from "../leaves/connectivity.ts";
import type { Leaves, Patch } from "../leaves/leaves.ts";
import type { Survey, SurveyedPatch } from "../leaves/row-maxima.ts";
import { Fragment } from "./component.ts";
import { FRAGMENT_DOUBLES, RUN_DOUBLES } from "./records.ts";
import { Runs } from "./runs.ts";

/** One rank's fragments, and the runs of those of its patches that have any. */
export interface Fragments {
  readonly list: readonly Fragment[];
  readonly patches: ReadonlyMap<Patch, Runs>;
}

interface Loops {
  scanRow(values: number, length: number, j: number, k: number, threshold: number, run: number): number;
  indexRows(runs: number, count: number, ny: number, nz: number, rowStarts: number): void;
  unite(runs: number, count: number, ny: number, rowStarts: number, ...reach: number[]): void;
  label(runs: number, count: number): number;
  measure(runs: number, count: number, fragments: number): void;
}

/** The addresses are signed words. */
const MOST_DOUBLES = 2 ** 28 - 1;

/** Its heap holds one row, and then a patch's runs, the starts of its rows, and its fragments. */
let module: WasmModule<Loops> | undefined;

/** Finds the fragments of this rank's leaf cells at or above a threshold. */
export function findFragments(
  survey: Survey,
  threshold: number,
  leaves: Leaves,
  reaches: readonly RowReach[],
): Fragments {
  module ??= new WasmModule<Loops>(new URL("local-labelling.wasm", import.meta.url));
  const { indexRows, unite, label, measure } = module.exports;
  const list: Fragment[] = [];
  const patches = new Map<Patch, Runs>();
  const earlierRows = reaches.filter(({ dj, dk }) => (dk || dj) < 0);
  for (const surveyed of survey.patches) {
    const patch = leaves.patchesOf(surveyed.level, surveyed.box)[surveyed.part];
    const { lo, size } = patch.region;
    const [runsAt, ny, nz] = size;
    const rowsAt = scan(module, surveyed, patch, threshold);
    const count = (rowsAt - runsAt) / RUN_DOUBLES;
    if (count === 0) continue;
    const fragmentsAt = rowsAt + Math.ceil((ny * nz + 1) / 2);
    heapFor(module, patch, fragmentsAt);
    indexRows(8 * runsAt, count, ny, nz, 8 * rowsAt);
    for (const { dj, dk, from, to } of earlierRows) unite(8 * runsAt, count, ny, 8 * rowsAt, dj, dk, from, to);
    const found = label(8 * runsAt, count);
    const end = fragmentsAt + FRAGMENT_DOUBLES * found;
    const heap = heapFor(module, patch, end).fill(0, fragmentsAt, end);
    measure(8 * runsAt, count, 8 * fragmentsAt);

    const kept = heap.slice(runsAt, end);
    const wordsFrom = (at: number): Int32Array => new Int32Array(kept.buffer, 8 * (at - runsAt));
    const runs = new Runs(patch.region, wordsFrom(rowsAt), wordsFrom(runsAt), list.length);
    const corner = perAxis((axis) => lo[axis] - leaves.geometries[patch.level].domain.lo[axis]);
    const records = {
      patch,
      runs,
      corner,
      doubles: kept.subarray(fragmentsAt - runsAt),
      words: wordsFrom(fragmentsAt),
    };
    for (let n = 0; n < found; n++) list.push(new Fragment(records, n));
    patches.set(patch, runs);
  }
  return { list, patches };
}

/** Writes a patch's runs after the room for one row, and gives where they end. */
function scan(module: WasmModule<Loops>, { array, rowMaxima }: SurveyedPatch, patch: Patch, threshold: number): number {
  const { lo, size } = patch.region;
  const [nx, ny, nz] = size;
  const rows = new Int32Array(ny);
  let end = nx;
  for (let k = 0; k < nz; k++) {
    let count = 0;
    // Without a branch, since which rows reach the threshold is past guessing.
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
