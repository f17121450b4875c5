import { AXES } from "../../../src/amr/index.ts";

/**
 * A region that is halved again and again across its longest side. A cell's key has a bit for each halving, the first
 * one highest, so the cells of any half have consecutive keys.
 */
export class MortonGrid {
  readonly cells: number;
  /** By axis: the low face, and the cells in a unit of length. */
  readonly #frame = new Float64Array(6);
  /** By axis and cell, its bits of the key. One more entry serves points on the high face. */
  readonly #bits: Int32Array[];

  constructor(region: Float64Array, halvings: number) {
    const sides = AXES.map((axis) => region[axis + 3] - region[axis]);
    const bits = [[0], [0], [0]];
    for (let bit = halvings - 1; bit >= 0; bit--) {
      const axis = sides.lastIndexOf(Math.max(sides[0], sides[1], sides[2]));
      const halved: number[] = [];
      for (const key of bits[axis]) halved.push(key, key | (1 << bit));
      bits[axis] = halved;
      sides[axis] /= 2;
    }
    for (const axis of AXES) {
      this.#frame[axis] = region[axis];
      this.#frame[axis + 3] = bits[axis].length > 1 ? Math.min(1 / sides[axis], Number.MAX_VALUE) : 0;
    }
    this.#bits = bits.map((keys) => new Int32Array([...keys, keys[keys.length - 1]]));
    this.cells = 1 << halvings;
  }

  /** Writes the keys of points in the region, whose coordinates are at every `stride`th entry of three arrays. */
  locate([xs, ys, zs]: readonly Float64Array[], stride: number, keys: Uint16Array): void {
    const [bitsX, bitsY, bitsZ] = this.#bits;
    const frame = this.#frame;
    for (let n = 0; n < keys.length; n++) {
      keys[n] =
        bitsX[((xs[stride * n] - frame[0]) * frame[3]) | 0] |
        bitsY[((ys[stride * n] - frame[1]) * frame[4]) | 0] |
        bitsZ[((zs[stride * n] - frame[2]) * frame[5]) | 0];
    }
  }
}
