/** A spatial hash, which finds the boxes of a `BoxArray` that lie in a region. */
import { type Box, type IntVect, perAxis } from "./box.ts";

/**
 * A lattice with the spacing of the largest box, so that each box touches at most eight bins. Scattered boxes leave up
 * to billions of bins empty, so bins share buckets, of which there are about as many as boxes.
 */
export class BoxBins {
  readonly #corners: Int32Array;
  readonly #bounds: Box;
  readonly #spacing: IntVect;
  /** From one bin to the next along y and z. They are odd, so that no axis is lost under the mask. */
  readonly #jStride: number;
  readonly #kStride: number;
  readonly #mask: number;
  /** Bucket b lists its boxes in ascending order, from `#members[#starts[b]]` up to the next bucket's. */
  readonly #starts: Int32Array;
  readonly #members: Int32Array;

  constructor(corners: Int32Array, bounds: Box) {
    const count = corners.length / 6;
    this.#corners = corners;
    this.#bounds = bounds;
    this.#spacing = perAxis((axis) => {
      let longest = 1;
      for (let at = axis; at < corners.length; at += 6) longest = Math.max(longest, corners[at + 3] - corners[at] + 1);
      return longest;
    });
    this.#jStride = Math.ceil(bounds.size[0] / this.#spacing[0]) | 1;
    this.#kStride = Math.imul(this.#jStride, Math.ceil(bounds.size[1] / this.#spacing[1]) | 1);
    this.#mask = -1 >>> Math.clz32(2 * count + 1);

    const starts = new Int32Array(this.#mask + 2);
    const tally = (bucket: number): number => starts[bucket]++;
    for (let box = 0; box < count; box++) this.#forEachBucket(corners, 6 * box, tally);
    for (let bucket = 1; bucket < starts.length; bucket++) starts[bucket] += starts[bucket - 1];
    const listed = new Int32Array(starts[starts.length - 1]);
    const list = (bucket: number, at: number): void => {
      listed[--starts[bucket]] = at / 6;
    };
    for (let box = count - 1; box >= 0; box--) this.#forEachBucket(corners, 6 * box, list);
    this.#starts = starts;
    this.#members = listed;
  }

  /** The indices of the boxes that meet a region, in ascending order. */
  intersecting(region: Box): number[] {
    const found: number[] = [];
    if (!this.#bounds.intersects(region)) return found;
    const common = this.#bounds.intersect(region);
    const count = this.#corners.length / 6;
    if (common.coarsen(this.#spacing).numPoints > count) {
      for (let box = 0; box < count; box++) if (this.#intersects(box, common)) found.push(box);
      return found;
    }
    const { lo, hi } = common;
    this.#forEachBucket(Int32Array.of(lo[0], lo[1], lo[2], hi[0], hi[1], hi[2]), 0, (bucket) => {
      for (let n = this.#starts[bucket]; n < this.#starts[bucket + 1]; n++) {
        if (this.#intersects(this.#members[n], common)) found.push(this.#members[n]);
      }
    });
    // Boxes are mostly numbered in the order of the bins, which saves the sort.
    if (found.every((index, n) => n === 0 || found[n - 1] < index)) return found;
    return found.sort((a, b) => a - b).filter((index, n) => n === 0 || found[n - 1] < index);
  }

  /** The first box that holds a point, or -1. */
  containing(i: number, j: number, k: number): number {
    if (!this.#bounds.containsPoint(i, j, k)) return -1;
    const corners = this.#corners;
    const bucket = this.#bucketOf(this.#binOf(0, i), this.#binOf(1, j), this.#binOf(2, k));
    for (let n = this.#starts[bucket]; n < this.#starts[bucket + 1]; n++) {
      const at = 6 * this.#members[n];
      const isAbove = i >= corners[at] && j >= corners[at + 1] && k >= corners[at + 2];
      if (isAbove && i <= corners[at + 3] && j <= corners[at + 4] && k <= corners[at + 5]) return this.#members[n];
    }
    return -1;
  }

  #intersects(box: number, { lo, hi }: Box): boolean {
    const corners = this.#corners;
    for (let axis = 0, at = 6 * box; axis < 3; axis++, at++) {
      if (Math.max(corners[at], lo[axis]) > Math.min(corners[at + 3], hi[axis])) return false;
    }
    return true;
  }

  /** Visits the bucket of each bin that a box touches. The box's six numbers start at `corners[at]`. */
  #forEachBucket(corners: Int32Array, at: number, visit: (bucket: number, at: number) => void): void {
    const lastI = this.#binOf(0, corners[at + 3]);
    const lastJ = this.#binOf(1, corners[at + 4]);
    const lastK = this.#binOf(2, corners[at + 5]);
    for (let k = this.#binOf(2, corners[at + 2]); k <= lastK; k++) {
      for (let j = this.#binOf(1, corners[at + 1]); j <= lastJ; j++) {
        for (let i = this.#binOf(0, corners[at]); i <= lastI; i++) visit(this.#bucketOf(i, j, k), at);
      }
    }
  }

  #binOf(axis: number, index: number): number {
    return ((index - this.#bounds.lo[axis]) / this.#spacing[axis]) | 0;
  }

  #bucketOf(i: number, j: number, k: number): number {
    return (i + Math.imul(j, this.#jStride) + Math.imul(k, this.#kStride)) & this.#mask;
  }
}
