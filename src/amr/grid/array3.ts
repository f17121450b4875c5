import { BlockCopies, copyBlock, type Lattice, type Strided } from "../../kernel/index.ts";
import type { Box, IntVect } from "./box.ts";

/** What may be done with a borrowed view that is only for reading. */
export type ReadonlyArray3 = Omit<Array3, "set" | "fill" | "copy" | "add">;

const NO_SHIFT: IntVect = [0, 0, 0];
/** From this many cells on, the native copy loop is worth the cost of calling it. */
const LARGE_REGION = 256;

/**
 * One component on one box, addressed by global index, like AMReX's `Array4`. For a fast loop, take `data` and
 * `index(i, j, k)` once per row: i is contiguous.
 */
export class Array3 {
  readonly box: Box;
  readonly data: Float64Array;
  /** The offset in `data` that index (0, 0, 0) would have. */
  readonly origin: number;
  readonly jStride: number;
  readonly kStride: number;

  constructor(box: Box, data: Float64Array = new Float64Array(box.numPoints)) {
    const { 0: nx, 1: ny } = box.size;
    this.box = box;
    this.data = data;
    this.jStride = nx;
    this.kStride = nx * ny;
    this.origin = 0 - (box.lo[0] + box.lo[1] * nx + box.lo[2] * nx * ny);
  }

  index(i: number, j: number, k: number): number {
    return (this.origin + i + j * this.jStride + k * this.kStride) | 0;
  }

  /** The distance in `data` between neighbours along an axis. */
  stride(axis: number): number {
    return axis === 0 ? 1 : axis === 1 ? this.jStride : this.kStride;
  }

  /** A cell outside `box` is an error, for this and the calls below. */
  get(i: number, j: number, k: number): number {
    if (!this.box.containsPoint(i, j, k)) throw outside(`cell (${i}, ${j}, ${k})`, this.box);
    return this.data[this.index(i, j, k)];
  }

  set(i: number, j: number, k: number, value: number): void {
    if (!this.box.containsPoint(i, j, k)) throw outside(`cell (${i}, ${j}, ${k})`, this.box);
    this.data[this.index(i, j, k)] = value;
  }

  /** Visits each row of a region: `data[start]` up to `data[end - 1]` are its cells, from i = `region.lo[0]`. */
  forEachRow(region: Box, visit: (start: number, end: number, j: number, k: number) => void): void {
    const { lo, hi } = region;
    if (region.isEmpty) return;
    requireWithin(this.box, region);
    for (let k = lo[2]; k <= hi[2]; k++) {
      for (let j = lo[1]; j <= hi[1]; j++) {
        const start = this.index(lo[0], j, k);
        visit(start, start + hi[0] - lo[0] + 1, j, k);
      }
    }
  }

  fill(value: number, region: Box = this.box): void {
    if (region.equals(this.box)) this.data.fill(value);
    else this.forEachRow(region, (start, end) => this.data.fill(value, start, end));
  }

  /** Sets each cell c of `region` to the source's cell c - shift. */
  copy(source: ReadonlyArray3, region: Box, shift = NO_SHIFT): void {
    requireWithin(this.box, region);
    requireWithin(source.box, region, shift);
    if (region.numPoints < LARGE_REGION || source.data === this.data) copyRegion(source, this, region, shift);
    else batchCopies((copy) => copy(source, this, region, shift));
  }

  /** Adds to each cell c of `region` the source's cell c - shift, times a factor. */
  add(source: ReadonlyArray3, region: Box, shift = NO_SHIFT, factor = 1): void {
    requireWithin(this.box, region);
    requireWithin(source.box, region, shift);
    addRegion(source, this, region, shift, factor);
  }
}

const extentOf = ({ lo, hi }: Box): string => `from (${lo.join(", ")}) to (${hi.join(", ")})`;

const outside = (what: string, box: Box): RangeError =>
  new RangeError(`${what} is outside the box that this array holds, ${extentOf(box)}`);

/** Throws unless `box` has the cell c - shift for each cell c of `region`. */
function requireWithin(box: Box, region: Box, shift = NO_SHIFT): void {
  const { lo, hi } = region;
  const { 0: x, 1: y, 2: z } = shift;
  if (box.containsPoint(lo[0] - x, lo[1] - y, lo[2] - z) && box.containsPoint(hi[0] - x, hi[1] - y, hi[2] - z)) return;
  if (!region.isEmpty) throw outside(`part of the region ${extentOf(region.shift([-x, -y, -z]))}`, box);
}

const offsetOf = ({ origin, jStride, kStride }: Strided, corner: IntVect, shift: IntVect): number =>
  (origin + (corner[0] - shift[0]) + (corner[1] - shift[1]) * jStride + (corner[2] - shift[2]) * kStride) | 0;

/** Sets, or adds to, each cell c of `region` from the source's cell c - shift. */
export type RegionCopier = (source: Strided, target: Strided, region: Box, shift?: IntVect) => void;

/** @internal `Array3.copy`, for arrays that need not be a whole `Array3`. */
export const copyRegion: RegionCopier = (source, target, { lo, hi }, shift = NO_SHIFT) =>
  copyBlock(
    source.data,
    offsetOf(source, lo, shift),
    source.jStride,
    source.kStride,
    target.data,
    offsetOf(target, lo, NO_SHIFT),
    target.jStride,
    target.kStride,
    hi[0] - lo[0] + 1,
    hi[1] - lo[1] + 1,
    hi[2] - lo[2] + 1,
  );

const batch = new BlockCopies();

function addToBatch(source: Lattice, target: Strided, { lo, hi }: Box, shift = NO_SHIFT): void {
  const { data, iStride = 1, jStride, kStride } = source;
  const from = offsetOf(source, lo, shift) + (iStride - 1) * (lo[0] - shift[0]);
  const to = offsetOf(target, lo, NO_SHIFT);
  const nx = hi[0] - lo[0] + 1;
  const ny = hi[1] - lo[1] + 1;
  const nz = hi[2] - lo[2] + 1;
  batch.add(data, from, jStride, kStride, target.data, to, target.jStride, target.kStride, nx, ny, nz, iStride);
}

/** Collects the copies that `list` asks for, and makes them once it has returned: far quicker than one by one. */
export function batchCopies(list: (copy: typeof addToBatch) => void): void {
  batch.clear();
  list(addToBatch);
  batch.flush();
}

/** @internal `Array3.add`, for arrays that need not be a whole `Array3`. */
export function addRegion(source: Strided, target: Strided, { lo, hi }: Box, shift = NO_SHIFT, factor = 1): void {
  const { data: values, jStride: jFrom, kStride: kFrom } = source;
  const { data, jStride: jTo, kStride: kTo } = target;
  const nx = (hi[0] - lo[0] + 1) | 0;
  const ny = (hi[1] - lo[1] + 1) | 0;
  const nz = (hi[2] - lo[2] + 1) | 0;
  const firstFrom = offsetOf(source, lo, shift);
  const firstTo = offsetOf(target, lo, NO_SHIFT);
  for (let k = 0; k < nz; k++) {
    let from = (firstFrom + k * kFrom) | 0;
    let to = (firstTo + k * kTo) | 0;
    for (let j = 0; j < ny; j++, from += jFrom, to += jTo) {
      for (let i = 0; i < nx; i++) data[to + i] += factor * values[from + i];
    }
  }
}
