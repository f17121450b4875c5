import type { Box, MultiFab } from "../../amr/index.ts";
import { axesAcross, pencilsAlong, rankGrid } from "./decomposition.ts";
import { type FftEngine, planeClassOf } from "./engine.ts";
import { PencilExchange, type Piece, requireCover } from "./pencil-exchange.ts";
import { loadPencilPlane } from "./pencil-planes.ts";

/** Mode m of line l, for m from 0 to n / 2, is `parts[2 * m + l * stride]` and the next. Lent for one visit. */
export interface LineModes {
  readonly lines: number;
  /** The indices of line 0 along `axesAcross`. The other lines follow it along the first of those. */
  readonly first: readonly [number, number];
  readonly parts: Float64Array;
  readonly stride: number;
}

export interface LineTransform {
  readonly domain: Box;
  readonly axis: number;
  /** Taken off each value first. */
  readonly offset: number;
  readonly engine?: FftEngine;
}

/** Collective. Shows `read` the modes of each line of cells along an axis, on one rank or another. */
export function transformLines(
  field: MultiFab,
  { domain, axis, offset, engine = "boxcar" }: LineTransform,
  read: (modes: LineModes) => void,
): void {
  requireCover(field, domain);
  const [fast, slow] = axesAcross(axis);
  const pencils = pencilsOf(field, domain, axis);
  const mostLines = pencils.reduce((most, { box }) => Math.max(most, box.size[fast]), 1);
  const plane = new (planeClassOf(engine))([domain.size[axis], mostLines, 1]);
  for (const { box, pieces } of pencils) {
    for (let planeIndex = 0; planeIndex < box.size[slow]; planeIndex++) {
      loadPencilPlane(pieces, box, axis, planeIndex, plane);
      plane.forwardRows(box.size[fast], offset);
      plane.regroupRows(box.size[fast]);
      const first = [box.lo[fast], box.lo[slow] + planeIndex] as const;
      read({ lines: box.size[fast], first, parts: plane.data, stride: plane.stride });
    }
  }
}

/** Collective. The field's own boxes, if they span the axis already. */
function pencilsOf(field: MultiFab, domain: Box, axis: number): { box: Box; pieces: Piece[] }[] {
  if ([...field.boxes].every((box) => box.size[axis] === domain.size[axis])) {
    return [...field.localFabs()].map((fab) => ({ box: fab.box, pieces: [{ array: fab.read(), region: fab.box }] }));
  }
  const [fast, slow] = axesAcross(axis);
  const layout = pencilsAlong(domain, axis, rankGrid(field.comm.size, domain.size[fast], domain.size[slow]));
  const pieces = new PencilExchange().toPencils(field, layout);
  return layout.owners.ownedBy(field.comm.rank).map((index) => ({ box: layout.boxes.get(index), pieces }));
}
