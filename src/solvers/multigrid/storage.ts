/**
 * A rank's boxes lie in one flat array, so that a list of indices into it can fill every ghost cell in a single loop.
 * Throughout the solver, a cell's index means its position in that array.
 */

import type { Geometry, Layout } from "../../amr/index.ts";
import { Box, type IntVect, perAxis } from "../../amr/index.ts";
import type { Workspace } from "./workspace.ts";

export interface MultigridLevel extends Layout {
  readonly geometry: Geometry;
}

/**
 * Where one box and its ghost cells lie in a flat array. The strides are padded to odd numbers, so that an index has
 * the parity of i + j + k, which is its cell's colour.
 */
export class Block {
  readonly box: Box;
  /** The box with its ghost cells and padding. */
  readonly paddedBox: Box;
  readonly nx: number;
  readonly ny: number;
  readonly nz: number;
  readonly jStride: number;
  readonly kStride: number;
  /** The block is the indices from `start` up to `end - 1`, and its first valid cell is at `first`. */
  readonly start: number;
  readonly end: number;
  readonly first: number;

  constructor(box: Box, ghosts: number, free: number) {
    const { lo, hi } = box.grow(ghosts);
    this.box = box;
    [this.nx, this.ny, this.nz] = box.size;
    this.paddedBox = new Box(lo, [hi[0] + 1 - (this.nx & 1), hi[1] + 1 - (this.ny & 1), hi[2]]);
    const [width, height] = this.paddedBox.size;
    this.jStride = width;
    this.kStride = width * height;
    this.start = free + ((free + lo[0] + lo[1] + lo[2]) & 1);
    this.end = this.start + this.paddedBox.numPoints;
    this.first = this.start + ghosts * (1 + this.jStride + this.kStride);
  }

  index(i: number, j: number, k: number): number {
    const { lo } = this.box;
    return (this.first + (i - lo[0]) + (j - lo[1]) * this.jStride + (k - lo[2]) * this.kStride) | 0;
  }

  /** The inverse of `index`, for a valid cell or the first layer of ghosts. */
  cellAt(index: number): IntVect {
    const { box, first, jStride, kStride } = this;
    const offset = index - first + 1 + jStride + kStride;
    const steps = [offset % jStride, Math.floor((offset % kStride) / jStride), Math.floor(offset / kStride)];
    return perAxis((axis) => box.lo[axis] - 1 + steps[axis]);
  }

  stride(axis: number): number {
    return axis === 0 ? 1 : axis === 1 ? this.jStride : this.kStride;
  }

  /** Appends the indices of a region's cells of one colour. */
  listIndices({ lo, hi }: Box, colour: number, indices: IndexList): void {
    for (let k = lo[2]; k <= hi[2]; k++) {
      for (let j = lo[1]; j <= hi[1]; j++) {
        const row = this.index(0, j, k);
        for (let i = lo[0] + ((lo[0] + j + k + colour) & 1); i <= hi[0]; i += 2) indices.push((row + i) | 0);
      }
    }
  }

  /** Sets a region's entries in an array that has one for each index. */
  mark(marks: Uint8Array, { lo, hi }: Box, value: number): void {
    for (let k = lo[2]; k <= hi[2]; k++) {
      for (let j = lo[1]; j <= hi[1]; j++) {
        for (let n = this.index(lo[0], j, k), end = n + hi[0] - lo[0]; n <= end; n++) marks[n] = value;
      }
    }
  }
}

/** A growing list of 32-bit integers. */
export class IndexList {
  length = 0;
  #values = new Int32Array(256);

  push(value: number): void {
    if (this.length === this.#values.length) {
      const longer = new Int32Array(4 * this.length);
      longer.set(this.#values);
      this.#values = longer;
    }
    this.#values[this.length++] = value;
  }

  /** Drops the entries from `start` on that are marked. */
  dropMarked(start: number, marks: Uint8Array): void {
    const values = this.#values;
    let kept = start;
    for (let n = start; n < this.length; n++) if (marks[values[n]] === 0) values[kept++] = values[n];
    this.length = kept;
  }

  get values(): Int32Array {
    return this.#values.subarray(0, this.length);
  }
}

/** The blocks of the boxes that one rank owns. All fields on a layout share them, and so share lists of indices. */
export class Storage {
  readonly workspace: Workspace;
  readonly layout: Layout;
  readonly ghosts: number;
  /** In order of box index. */
  readonly blocks: readonly Block[];
  readonly length: number;
  readonly #byIndex = new Map<number, Block>();

  constructor(workspace: Workspace, layout: Layout, ghosts: number) {
    this.workspace = workspace;
    this.layout = layout;
    this.ghosts = ghosts;
    let length = 0;
    for (const index of layout.owners.ownedBy(workspace.comm.rank)) {
      const block = new Block(layout.boxes.get(index), ghosts, length);
      this.#byIndex.set(index, block);
      length = block.end;
    }
    this.blocks = [...this.#byIndex.values()];
    this.length = length;
  }

  /** The block of a box that this rank owns. */
  block(index: number): Block {
    return this.#byIndex.get(index) as Block;
  }

  /** Visits each row of valid cells: the indices from `start` up to `end - 1`. */
  forEachRow(visit: (start: number, end: number) => void): void {
    for (const { first, nx, ny, nz, jStride, kStride } of this.blocks) {
      for (let k = 0; k < nz; k++) {
        for (let j = 0, start = first + k * kStride; j < ny; j++, start += jStride) visit(start, start + nx);
      }
    }
  }
}
