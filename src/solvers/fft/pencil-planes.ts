/** Copies one plane of a pencil between the pencil's pieces and a `Plane`. Planes count from the pencil's corner. */
import type { Box, ReadonlyArray3 } from "../../amr/index.ts";
import { axesAcross } from "./decomposition.ts";
import type { Piece } from "./pencil-exchange.ts";
import type { Direction, Plane } from "./plane.ts";

/** The part of a piece that lies in one plane. It begins at `start` in its own array, and `at` in the plane. */
type VisitPatch = (array: ReadonlyArray3, start: number, at: number, length: number, lines: number) => void;

/** The lines along x are the rows of the plane. */
export function copyPencilPlane(
  direction: Direction,
  pieces: readonly Piece[],
  pencil: Box,
  planeIndex: number,
  plane: Plane,
): void {
  forEachPatch(pieces, pencil, 0, planeIndex, plane.stride, ({ data, jStride }, start, at, length, lines) =>
    plane.move(direction, at, data, start, jStride, length, lines),
  );
}

/** Makes the lines along any axis the rows of the plane. */
export function loadPencilPlane(
  pieces: readonly Piece[],
  pencil: Box,
  axis: number,
  planeIndex: number,
  plane: Plane,
): void {
  if (axis === 0) {
    copyPencilPlane("load", pieces, pencil, planeIndex, plane);
    return;
  }
  const { data, stride } = plane;
  forEachPatch(pieces, pencil, axis, planeIndex, stride, (array, start, at, length, lines) => {
    const source = array.data;
    const step = array.stride(axis);
    for (let t = 0; t < length; t++) {
      for (let line = 0, from = start + t * step, to = at + t; line < lines; line++, from++, to += stride) {
        data[to] = source[from];
      }
    }
  });
}

function forEachPatch(
  pieces: readonly Piece[],
  pencil: Box,
  axis: number,
  planeIndex: number,
  stride: number,
  visit: VisitPatch,
): void {
  const [fast, slow] = axesAcross(axis);
  for (const { array, region } of pieces) {
    const { lo, hi } = region;
    const depth = pencil.lo[slow] + planeIndex - lo[slow];
    if (depth < 0 || lo[slow] + depth > hi[slow]) continue;
    const start = array.index(lo[0], lo[1], lo[2]) + depth * array.stride(slow);
    const at = lo[axis] - pencil.lo[axis] + (lo[fast] - pencil.lo[fast]) * stride;
    visit(array, start, at, hi[axis] - lo[axis] + 1, hi[fast] - lo[fast] + 1);
  }
}
