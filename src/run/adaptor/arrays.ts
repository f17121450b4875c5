/** A caller's own typed arrays, as ours. */
import { Array3, type Box, type IntVect, intVect } from "../../amr/index.ts";

/** Any typed array of numbers, or every `stride`-th of them from `offset` on, as in an array of structures. */
export type Values =
  ArrayLike<number> | { readonly data: ArrayLike<number>; readonly offset?: number; readonly stride?: number };

export type FieldArray =
  | ArrayLike<number>
  | (Exclude<Values, ArrayLike<number>> & {
      /** The axes from the slowest to the fastest, as the indices of a C array. Default "zyx", in which x is contiguous. */
      readonly order?: "xyz" | "xzy" | "yxz" | "yzx" | "zxy" | "zyx";
      /** The cells that the array has beyond its block, on both sides of each axis. They are never read. */
      readonly ghosts?: number | IntVect;
    });

interface Strided {
  readonly data: ArrayLike<number>;
  readonly offset: number;
  readonly stride: number;
  readonly count: number;
}

/** `name` is for messages. */
export function stridedOf(values: Values | undefined, name: string): Strided {
  const { data, offset = 0, stride = 1 } = values && "data" in values ? values : { data: values };
  if (typeof data?.length !== "number" || (data.length > 0 && typeof data[0] !== "number"))
    throw new TypeError(`${name} must be an array of numbers, or { data, ... } with one`);
  if (!(Number.isInteger(offset) && offset >= 0 && Number.isInteger(stride) && stride >= 1))
    throw new RangeError(`${name} needs a whole offset from 0, and a whole stride from 1`);
  return { data, offset, stride, count: Math.max(0, Math.ceil((data.length - offset) / stride)) };
}

/** Doubles that have x contiguous are what the analyses read, so they are borrowed. Anything else is converted, once. */
export function array3Of(given: FieldArray, block: Box, name: string): Array3 {
  const { data, offset, stride, count } = stridedOf(given, name);
  const { order = "zyx", ghosts = 0 } = "data" in given ? given : {};
  const whole = block.grow(ghosts);
  const axes = [...order].reverse().map((letter) => "xyz".indexOf(letter));
  if (`${axes.toSorted()}` !== "0,1,2")
    throw new RangeError(`${name} has the order "${order}"; write x, y and z once each`);
  if (!intVect(ghosts).every((width) => Number.isInteger(width) && width >= 0))
    throw new RangeError(`${name} needs a whole number of ghost cells, from 0`);
  // With an offset, the array may go on to hold other fields.
  if (count < whole.numPoints || (count > whole.numPoints && !("offset" in given))) {
    throw new RangeError(
      `${name} has ${count} values, and its block with its ghost cells is ${whole.size.join(" x ")} = ${whole.numPoints}`,
    );
  }
  const steps = [0, 0, 0];
  axes.reduce((step, axis) => {
    steps[axis] = step;
    return step * whole.size[axis];
  }, stride);
  const plain = [1, whole.size[0], whole.size[0] * whole.size[1]];
  if (data instanceof Float64Array && steps.every((step, axis) => whole.size[axis] === 1 || step === plain[axis]))
    return new Array3(whole, data.subarray(offset, offset + whole.numPoints));

  const array = new Array3(block);
  const target = array.data;
  const [di, dj, dk] = steps;
  const { lo } = whole;
  array.forEachRow(block, (start, end, j, k) => {
    let from = offset + (block.lo[0] - lo[0]) * di + (j - lo[1]) * dj + (k - lo[2]) * dk;
    for (let at = start; at < end; at++, from += di) target[at] = data[from];
  });
  return array;
}
