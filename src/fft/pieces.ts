/**
 * A rank's pencil of a field, left in the pieces that it comes in: parts of the rank's own Fabs, and of messages.
 * Joining them in one array would cost a pass over memory and as much again of it.
 */
import {
  Array3,
  type Box,
  CopyPlan,
  type CopyRecord,
  type Layout,
  type MultiFab,
  type ReadonlyArray3,
} from "../amr/index.ts";
import { copyBlock } from "../kernel/index.ts";
import { largeArray } from "./large-array.ts";
import type { Plane } from "./plane.ts";
import { axesAcross } from "./shares.ts";

export interface Piece {
  readonly array: ReadonlyArray3;
  readonly region: Box;
}

type Message = Float64Array<ArrayBuffer>;
type Records = readonly CopyRecord[];

export function requireCover({ boxes, components }: MultiFab, domain: Box): void {
  if (components.length !== 1) throw new RangeError(`a Fourier transform needs 1 component, not ${components.length}`);
  if (boxes.numPoints !== domain.numPoints || !domain.contains(boxes.bounds)) {
    throw new RangeError(`a Fourier transform needs boxes that cover exactly its domain, ${domain}`);
  }
}

/** Collective. The pieces of this rank's pencil. */
export function fetchPieces(field: MultiFab, pencils: Layout): Piece[] {
  const { local, sends, receives } = CopyPlan.between(field, pencils, field.comm.rank);
  const outgoing = blankMessages(sends);
  forEachPiece(sends, outgoing, (array, { source, region }) => array.copy(field.fab(source).read(), region));
  const incoming = field.comm.exchange(outgoing, [...receives.keys()]);
  const pieces: Piece[] = local.map(({ source, region }) => ({ array: field.fab(source).read(), region }));
  forEachPiece(receives, incoming, (array, { region }) => pieces.push({ array, region }));
  return pieces;
}

/** Collective. Sets a field's valid cells to what `write` puts in the pieces of each rank's pencil. */
export function deliverPieces(pencils: Layout, field: MultiFab, write: (pieces: readonly Piece[]) => void): void {
  const { local, sends, receives } = CopyPlan.between(pencils, field, field.comm.rank);
  const outgoing = blankMessages(sends);
  const pieces: Piece[] = local.map(({ target, region }) => ({ array: field.fab(target).write(), region }));
  forEachPiece(sends, outgoing, (array, { region }) => pieces.push({ array, region }));
  write(pieces);
  const incoming = field.comm.exchange(outgoing, [...receives.keys()]);
  forEachPiece(receives, incoming, (array, { target, region }) => field.fab(target).write().copy(array, region));
}

function blankMessages(byPeer: ReadonlyMap<number, Records>): Map<number, Message> {
  const cells = (records: Records): number => records.reduce((sum, { region }) => sum + region.numPoints, 0);
  return new Map([...byPeer].map(([peer, records]) => [peer, largeArray(cells(records))]));
}

function forEachPiece(
  byPeer: ReadonlyMap<number, Records>,
  messages: ReadonlyMap<number, Message>,
  visit: (array: Array3, record: CopyRecord) => void,
): void {
  for (const [peer, records] of byPeer) {
    let at = 0;
    for (const record of records) {
      const cells = record.region.numPoints;
      visit(new Array3(record.region, (messages.get(peer) as Message).subarray(at, at + cells)), record);
      at += cells;
    }
  }
}

/** Makes a pencil's lines along an axis the rows of a plane, for one sheet of them, counted from the pencil's corner. */
export function readSheet(pieces: readonly Piece[], pencil: Box, axis: number, sheet: number, plane: Plane): void {
  const { data, width } = plane;
  for (const { array, start, at, length, lines } of patchesOf(pieces, pencil, axis, sheet, width)) {
    if (axis === 0) copyBlock(array.data, start, array.jStride, 0, data, at, width, 0, length, lines, 1);
    else copyTransposed(array.data, start, array.stride(axis), data, at, width, length, lines);
  }
}

/** The inverse of `readSheet`, for lines along x. */
export function writeSheet(pieces: readonly Piece[], pencil: Box, sheet: number, { data, width }: Plane): void {
  for (const { array, start, at, length, lines } of patchesOf(pieces, pencil, 0, sheet, width)) {
    copyBlock(data, at, width, 0, array.data, start, array.jStride, 0, length, lines, 1);
  }
}

/** The part of a piece that is in a sheet. It begins at `start` in its own array, and `at` in the plane. */
interface Patch {
  readonly array: ReadonlyArray3;
  readonly start: number;
  readonly at: number;
  readonly length: number;
  readonly lines: number;
}

function patchesOf(pieces: readonly Piece[], pencil: Box, axis: number, sheet: number, width: number): Patch[] {
  const [fast, slow] = axesAcross(axis);
  const patches: Patch[] = [];
  for (const { array, region } of pieces) {
    const { lo, size } = region;
    const depth = pencil.lo[slow] + sheet - lo[slow];
    if (depth < 0 || depth >= size[slow]) continue;
    const start = array.index(lo[0], lo[1], lo[2]) + depth * array.stride(slow);
    const at = lo[axis] - pencil.lo[axis] + (lo[fast] - pencil.lo[fast]) * width;
    patches.push({ array, start, at, length: size[axis], lines: size[fast] });
  }
  return patches;
}

function copyTransposed(
  source: Float64Array,
  start: number,
  step: number,
  target: Float64Array,
  at: number,
  width: number,
  length: number,
  lines: number,
): void {
  for (let t = 0; t < length; t++) {
    for (let line = 0, from = start + t * step, to = at + t; line < lines; line++, from++, to += width) {
      target[to] = source[from];
    }
  }
}
