import type { Array3, Box, IntVect } from "../../amr/index.ts";
import { copyBlock, WasmModule } from "../../kernel/index.ts";
import { BOX_CELLS } from "./array-snapshot.ts";

interface Loops {
  transpose(source: number, ...stridesTargetAndSize: number[]): void;
}

/** Its heap holds a box in its own order, and then the source. */
let module: WasmModule<Loops> | undefined;

function loops(): WasmModule<Loops> {
  module ??= new WasmModule(new URL("transposer.wasm", import.meta.url));
  return module;
}

/** Room for values in the order of a file. It is good until the next call. */
export const transposerInput = (length: number): Float64Array =>
  loops()
    .heap(BOX_CELLS + length)
    .subarray(BOX_CELLS, BOX_CELLS + length);

/** The input holds the cells of `window` with these strides. Copies those that `target` has. */
export function transposeInto(target: Array3, window: Box, strides: IntVect): void {
  const { lo, size, isEmpty } = window.intersect(target.box);
  if (isEmpty) return;
  const [nx, ny, nz] = size;
  const corner = strides.reduce((sum, stride, axis) => sum + stride * (lo[axis] - window.lo[axis]), BOX_CELLS);
  loops().exports.transpose(8 * corner, 8 * strides[0], 8 * strides[1], 8 * strides[2], 0, nx, ny, nz);
  const { data, jStride, kStride } = target;
  copyBlock(loops().heap(0), 0, nx, nx * ny, data, target.index(...lo), jStride, kStride, nx, ny, nz);
}
