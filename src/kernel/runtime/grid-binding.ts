/** Checks the arrays that a kernel gathers from or scatters to, and describes them to its code. */
import { isFloat64Array } from "node:util/types";
import { placeOf, type Region, type Strided, type Window } from "../backends/backend.ts";
import { uniformsOfGrid } from "../compiler/grids.ts";
import type { GridPort, Manifest } from "../compiler/manifest.ts";
import { BYTES } from "../compiler/program.ts";

/** An array, and the cells of it that may be gathered. An `Array3` is one. */
export interface Grid extends Strided {
  readonly box: Region;
}

/**
 * Takes a scatter. Each cell of the box, in order with i fastest, has two doubles in `data`: a sum of multiples of 2^-24,
 * and one of multiples of 2^-49. Both are exact, so they do not depend on the order of the shares.
 */
export interface ScatterSums {
  readonly box: Region;
  readonly data: Float64Array;
}

export interface GridArrays {
  /** The arrays of one `Input` must have the same box and strides. */
  readonly gatherFrom?: Readonly<Record<string, Grid>>;
  /** What the kernel scatters is added to these. */
  readonly scatterTo?: Readonly<Record<string, ScatterSums>>;
}

/** A cell has gathered from, or scattered to, one that is not in the box of these arrays. Memory is never at risk. */
export class OutsideGridError extends RangeError {
  readonly names: readonly string[];

  constructor(kernel: string, { names, isScattered }: GridPort) {
    const verb = isScattered ? "scatters to" : "gathers from";
    super(`kernel ${kernel} ${verb} "${names.join('", "')}" at a cell that is outside its array, or is NaN`);
    this.names = names;
  }
}

/** Of all of a call's grids together, from each one's first cell to its last. Their addresses must fit in 31 bits. */
export const MOST_GRID_DOUBLES = 2 ** 27;

const sizeAlong = ({ lo, hi }: Region, axis: number): number => hi[axis] - lo[axis] + 1;

export class GridBinding {
  /** What the code must know of the grids of the last call. */
  readonly uniforms: Record<string, number> = {};
  readonly #manifest: Manifest;
  readonly #names: readonly ReturnType<typeof uniformsOfGrid>[];

  constructor(manifest: Manifest) {
    this.#manifest = manifest;
    this.#names = manifest.grids.map((_, grid) => uniformsOfGrid(grid));
  }

  /** Gives the buffers, and sets the uniforms. */
  bind({ gatherFrom, scatterTo }: GridArrays): Window[] {
    const windows: Window[] = [];
    this.#manifest.grids.forEach((port, grid) => {
      const arrays = port.names.map((name) =>
        port.isScattered ? asGrid(this.#find(scatterTo, name)) : this.#find(gatherFrom, name),
      );
      for (const [n, array] of arrays.entries()) windows.push(this.#windowOf(port, port.names[n], array, arrays[0]));
      const [{ box, jStride, kStride }] = arrays;
      const { lo, size, stride, lastPair } = this.#names[grid];
      for (let axis = 0; axis < 3; axis++) {
        this.uniforms[lo[axis]] = box.lo[axis];
        this.uniforms[size[axis]] = sizeAlong(box, axis);
        if (sizeAlong(box, axis) < port.span[axis]) throw new OutsideGridError(this.#manifest.name, port);
      }
      this.uniforms[stride[0]] = BYTES * widthOf(port);
      this.uniforms[stride[1]] = BYTES * jStride;
      this.uniforms[stride[2]] = BYTES * kStride;
      this.uniforms[lastPair] = BYTES * (windows[windows.length - 1].length - 2);
    });
    if (windows.reduce((doubles, { length }) => doubles + length, 0) > MOST_GRID_DOUBLES)
      throw new RangeError(
        `kernel ${this.#manifest.name} cannot gather or scatter over 1 GiB at once; use smaller boxes`,
      );
    return windows;
  }

  #find<Value>(values: Readonly<Record<string, Value>> | undefined, name: string): Value {
    const value = values?.[name];
    if (!value) throw new Error(`kernel ${this.#manifest.name} and its caller disagree about "${name}"`);
    return value;
  }

  #windowOf(port: GridPort, name: string, array: Grid, first: Grid): Window {
    const kernel = this.#manifest.name;
    const { data, box, jStride, kStride } = array;
    const { lo, hi } = box;
    if (!isFloat64Array(data)) throw new TypeError(`kernel ${kernel} needs "${name}" in a Float64Array`);
    const hasSameBox = lo.every((index, axis) => index === first.box.lo[axis] && hi[axis] === first.box.hi[axis]);
    if (!hasSameBox || jStride !== first.jStride || kStride !== first.kStride)
      throw new RangeError(`kernel ${kernel} gathers "${name}" with "${port.names[0]}", so they must have one shape`);
    const start = placeOf(array, lo[0], lo[1], lo[2]);
    const length = widthOf(port) * sizeAlong(box, 0) + (hi[1] - lo[1]) * jStride + (hi[2] - lo[2]) * kStride;
    const isWhole = [...lo, ...hi, jStride, kStride, start].every(Number.isSafeInteger);
    if (!(isWhole && jStride >= 0 && kStride >= 0 && start >= 0 && start + length <= data.length))
      throw new RangeError(
        `kernel ${kernel} needs "${name}" on cells (${lo}) to (${hi}), which do not lie within its array`,
      );
    // Doubles are read in pairs.
    if (length === 1) return { data: Float64Array.of(data[start], 0), start: 0, length: 2, isWritten: false };
    return { data, start, length, isWritten: port.isScattered };
  }
}

const widthOf = ({ isScattered }: GridPort): number => (isScattered ? 2 : 1);

/** Its first cell is at place 0. */
function asGrid({ box, data }: ScatterSums): Grid {
  const jStride = 2 * sizeAlong(box, 0);
  const kStride = jStride * sizeAlong(box, 1);
  return { box, data, origin: 0 - box.lo[0] - box.lo[1] * jStride - box.lo[2] * kStride, jStride, kStride };
}
