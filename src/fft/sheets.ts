/** A sheet of a pencil's lines, between the pencil's pieces and the rows of a plane. Sheets count from its corner. */
import type { Box } from "../amr/index.ts";
import { copyBlock } from "../kernel/index.ts";
import type { Piece } from "./pieces.ts";
import type { Patch, Plane } from "./plane.ts";
import { axesAcross } from "./shares.ts";

/** Makes the lines along an axis, less an offset, the rows of the plane. */
export function readSheet(
  pieces: readonly Piece[],
  pencil: Box,
  axis: number,
  sheet: number,
  plane: Plane,
  offset: number,
): void {
  for (const patch of patchesOf(pieces, pencil, axis, sheet, plane.stride)) {
    if (axis === 0) plane.read(patch, offset);
    else readTransposed(patch, plane, offset);
  }
}

/** The inverse of `readSheet`, for lines along x. */
export function writeSheet(pieces: readonly Piece[], pencil: Box, sheet: number, { data, stride }: Plane): void {
  for (const { values, start, step, at, length, lines } of patchesOf(pieces, pencil, 0, sheet, stride)) {
    copyBlock(data, at, stride, 0, values, start, step, 0, length, lines, 1);
  }
}

/** Lines along y or z lie side by side in their arrays, and `step` then leads along them. */
function patchesOf(pieces: readonly Piece[], pencil: Box, axis: number, sheet: number, stride: number): Patch[] {
  const [fast, slow] = axesAcross(axis);
  const patches: Patch[] = [];
  for (const { array, region } of pieces) {
    const { lo, size } = region;
    const depth = pencil.lo[slow] + sheet - lo[slow];
    if (depth < 0 || depth >= size[slow]) continue;
    patches.push({
      values: array.data,
      start: array.index(lo[0], lo[1], lo[2]) + depth * array.stride(slow),
      step: array.stride(Math.max(axis, 1)),
      at: lo[axis] - pencil.lo[axis] + (lo[fast] - pencil.lo[fast]) * stride,
      length: size[axis],
      lines: size[fast],
    });
  }
  return patches;
}

function readTransposed(
  { values, start, step, at, length, lines }: Patch,
  { data, stride }: Plane,
  offset: number,
): void {
  for (let t = 0; t < length; t++) {
    for (let line = 0, from = start + t * step, to = at + t; line < lines; line++, from++, to += stride) {
      data[to] = values[from] - offset;
    }
  }
}
