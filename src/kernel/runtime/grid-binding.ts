/** Checks the arrays that a kernel gathers from or scatters to, and describes them to its code. */
import { isFloat64Array } from "node:util/types";
import { placeOf, type Region, type Strided, type Window } from "../backends/backend.ts";
import { uniformsOfGrid } from "../compiler/grids.ts";
import type { GridPort, Manifest } from "../compiler/manifest.ts";
import { BYTES } from "../compiler/program.ts";
import type { Offset } from "../language/pass.ts";

/** An array, and the cells of it that a kernel may reach. An `Array3` is one. */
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
  readonly storeTo?: Readonly<Record<string, Grid>>;
}

/** A cell has gathered from, or scattered to, one that is not in the box of these arrays. Memory is never at risk. */
export class OutsideGridError extends RangeError {
  readonly names: readonly string[];

  constructor(kernel: string, { names, use }: GridPort) {
    const verb = use === "gather" ? "gathers from" : `${use}s to`;
    super(`kernel ${kernel} ${verb} "${names.join('", "')}" at a cell that is outside its array, or is NaN`);
    this.names = names;
  }
}

/** Of all of a call's grids together, from each one's first cell to its last. Their addresses must fit in 31 bits. */
export const MOST_GRID_DOUBLES = 2 ** 27;

const sizeAlong = ({ lo, hi }: Region, axis: number): number => hi[axis] - lo[axis] + 1;

export class GridBinding {
  /** What the code must know of the grids, and its values in the last call. */
  readonly names: readonly string[];
  readonly values: Float64Array;
  readonly #manifest: Manifest;

  constructor(manifest: Manifest) {
    this.#manifest = manifest;
    this.names = manifest.grids.flatMap((_, grid) => {
      const { lo, size, stride, lastPair } = uniformsOfGrid(grid);
      return [...[0, 1, 2].flatMap((axis) => [lo[axis], size[axis]]), ...stride, lastPair];
    });
    this.values = new Float64Array(this.names.length);
  }

  /** Gives the buffers, and sets the values. */
  bind({ gatherFrom, scatterTo, storeTo }: GridArrays): Window[] {
    const { values } = this;
    const windows: Window[] = [];
    let at = 0;
    for (const port of this.#manifest.grids) {
      const { names, use, span } = port;
      const grids = use === "store" ? storeTo : gatherFrom;
      const first = use === "scatter" ? asGrid(this.#find(scatterTo, names[0])) : this.#find(grids, names[0]);
      for (const name of names)
        windows.push(this.#windowOf(port, name, use === "scatter" ? first : this.#find(grids, name), first));
      for (let axis = 0; axis < 3; axis++) {
        if (sizeAlong(first.box, axis) < span[axis]) throw new OutsideGridError(this.#manifest.name, port);
        values[at++] = first.box.lo[axis];
        values[at++] = sizeAlong(first.box, axis);
      }
      values[at++] = BYTES * widthOf(port);
      values[at++] = BYTES * first.jStride;
      values[at++] = BYTES * first.kStride;
      values[at++] = BYTES * (windows[windows.length - 1].length - 2);
    }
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
    const hasSameBox =
      box === first.box || lo.every((index, axis) => index === first.box.lo[axis] && hi[axis] === first.box.hi[axis]);
    if (!hasSameBox || jStride !== first.jStride || kStride !== first.kStride)
      throw new RangeError(`kernel ${kernel} gathers "${name}" with "${port.names[0]}", so they must have one shape`);
    const start = placeOf(array, lo[0], lo[1], lo[2]);
    const length = widthOf(port) * sizeAlong(box, 0) + (hi[1] - lo[1]) * jStride + (hi[2] - lo[2]) * kStride;
    const isWhole = areWhole(lo) && areWhole(hi) && areWhole([start, jStride, kStride]);
    if (!(isWhole && jStride >= 0 && kStride >= 0 && start >= 0 && start + length <= data.length))
      throw new RangeError(
        `kernel ${kernel} needs "${name}" on cells (${lo}) to (${hi}), which do not lie within its array`,
      );
    // Doubles are read in pairs.
    if (length === 1) return { data: Float64Array.of(data[start], 0), start: 0, length: 2, isWritten: false };
    return { data, start, length, isWritten: port.use !== "gather" };
  }
}

const areWhole = (numbers: Offset): boolean =>
  Number.isSafeInteger(numbers[0]) && Number.isSafeInteger(numbers[1]) && Number.isSafeInteger(numbers[2]);

const widthOf = ({ use }: GridPort): number => (use === "scatter" ? 2 : 1);

/** Its first cell is at place 0. */
function asGrid({ box, data }: ScatterSums): Grid {
  const jStride = 2 * sizeAlong(box, 0);
  const kStride = jStride * sizeAlong(box, 1);
  return { box, data, origin: 0 - box.lo[0] - box.lo[1] * jStride - box.lo[2] * kStride, jStride, kStride };
}
