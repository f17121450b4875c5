/** Compiled code takes arrays whose rows are contiguous. These stand in for any other data, a tile at a time. */
import { placeOf, type Strided, type Tile } from "../backends/backend.ts";
import type { Margin } from "../compiler/manifest.ts";
import type { Offset } from "../language/pass.ts";
import type { BlockCopies } from "./block-copies.ts";

/** An array in which cell (i, j, k) is at `origin + i * iStride + j * jStride + k * kStride`. */
export interface Lattice extends Strided {
  /** Default 1. Any other costs a copy. */
  readonly iStride?: number;
}

/** Its cell c is the array's cell ratio * c + offset: for each coarse cell, one of its fine cells. */
export function finerCells(array: Lattice, ratio: Offset, offset: Offset): Lattice {
  const { data, iStride = 1, jStride, kStride } = array;
  return {
    data,
    origin: placeOf(array, offset[0] * iStride, offset[1], offset[2]),
    iStride: ratio[0] * iStride,
    jStride: ratio[1] * jStride,
    kStride: ratio[2] * kStride,
  };
}

export const isContiguous = ({ iStride = 1 }: Lattice): boolean => iStride === 1;

const widened = ({ lo, size }: Tile, { below, above }: Margin): Tile => ({
  lo: [lo[0] - below[0], lo[1] - below[1], lo[2] - below[2]],
  size: [below[0] + size[0] + above[0], below[1] + size[1] + above[1], below[2] + size[2] + above[2]],
});

/** The stand-in for one of a kernel's inputs or outputs. */
export class StagedArray {
  readonly #margin: Margin;
  #data = new Float64Array(0);

  constructor(margin: Margin) {
    this.#margin = margin;
  }

  /** The values of the last tile, packed from the start. */
  get data(): Float64Array {
    return this.#data;
  }

  /** Room for a tile and its margin. */
  on(tile: Tile): Strided {
    const { lo, size } = widened(tile, this.#margin);
    const { 0: nx, 1: ny, 2: nz } = size;
    if (this.#data.length < nx * ny * nz) this.#data = new Float64Array(nx * ny * nz);
    return { data: this.#data, origin: 0 - lo[0] - nx * (lo[1] + ny * lo[2]), jStride: nx, kStride: nx * ny };
  }

  /** Lists the copy between a lattice and what `on` has given for this tile. */
  copy(direction: "from" | "to", lattice: Lattice, tile: Tile, copies: BlockCopies): void {
    const { lo, size } = widened(tile, this.#margin);
    const { 0: nx, 1: ny, 2: nz } = size;
    const { data, iStride = 1, jStride, kStride } = lattice;
    const at = placeOf(lattice, lo[0] * iStride, lo[1], lo[2]);
    if (direction === "from")
      copies.add(data, at, jStride, kStride, this.#data, 0, nx, nx * ny, nx, ny, nz, iStride, 1);
    else copies.add(this.#data, 0, nx, nx * ny, data, at, jStride, kStride, nx, ny, nz, 1, iStride);
  }
}

/** An array of indices is kept for the tiles to come, unless it would grow beyond this. */
const MOST_INDEX_DOUBLES = 2 ** 16;

/** Each cell's index along one axis: a row of them along x, or else a row for each index, with no stride on the third axis. */
export class IndexArray {
  readonly #axis: number;
  readonly #margin: Margin;
  #data = new Float64Array(0);
  #first = 0;
  #end = 0;
  /** The doubles for each index. */
  #width = 1;

  constructor(axis: number, margin: Margin) {
    this.#axis = axis;
    this.#margin = margin;
  }

  on(tile: Tile): Strided {
    const axis = this.#axis;
    const { lo, size } = widened(tile, this.#margin);
    this.#cover(lo[axis], lo[axis] + size[axis], axis === 0 ? 1 : size[0]);
    const width = this.#width;
    return {
      data: this.#data,
      origin: 0 - this.#first * width - (axis === 0 ? 0 : lo[0]),
      jStride: axis === 1 ? width : 0,
      kStride: axis === 2 ? width : 0,
    };
  }

  #cover(first: number, end: number, width: number): void {
    if (first >= this.#first && end <= this.#end && width <= this.#width) return;
    const least = Math.min(first, this.#first);
    const most = Math.max(end, this.#end);
    const widest = Math.max(width, this.#width);
    const mayKeep = (most - least) * widest <= MOST_INDEX_DOUBLES;
    this.#first = mayKeep ? least : first;
    this.#end = mayKeep ? most : end;
    this.#width = mayKeep ? widest : width;
    const length = (this.#end - this.#first) * this.#width;
    if (this.#data.length < length) this.#data = new Float64Array(length);
    for (let index = this.#first, at = 0; index < this.#end; index++) {
      for (let n = 0; n < this.#width; n++) this.#data[at++] = index;
    }
  }
}
