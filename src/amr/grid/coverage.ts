/** Which cells a level covers, seen across periodic faces. */
import { AXES, type Box, type IntVect, perAxis } from "./box.ts";
import type { BoxArray } from "./box-array.ts";
import type { Geometry } from "./geometry.ts";
import { memoize } from "./layout.ts";
import { MultiFab } from "./multifab.ts";

/** A region without what lies beyond the faces that are not periodic. */
export function clipToNonPeriodic(region: Box, { domain, periodic }: Geometry): Box {
  const limits = AXES.reduce(
    (box, axis) => (periodic[axis] ? box : box.withRange(axis, domain.lo[axis], domain.hi[axis])),
    region,
  );
  return region.intersect(limits);
}

/** Disjoint boxes over the cells of a region that no box, or periodic image of one, covers. It is clipped first. */
export function uncoveredIn(region: Box, boxes: BoxArray, geometry: Geometry): Box[] {
  const inside = clipToNonPeriodic(region, geometry);
  if (inside.isEmpty) return [];
  return geometry.periodicShifts(inside).flatMap((shift) => {
    const back = perAxis((axis) => 0 - shift[axis]);
    return boxes.complementIn(inside.shift(shift).intersect(geometry.domain)).map((gap) => gap.shift(back));
  });
}

/** The same object for the same boxes, so that plans made with it are found again. */
export const coarsened = (boxes: BoxArray, ratio: IntVect): BoxArray =>
  memoize([boxes], `coarsened ${ratio}`, () => boxes.map((box) => box.coarsen(ratio)));

/** Data on a level's boxes coarsened, with the same owners. It is reused, so its contents are the last user's. */
export function coarsePatch({ comm, boxes, owners, components }: MultiFab, ratio: IntVect, ghosts: IntVect): MultiFab {
  const make = (): MultiFab => new MultiFab(comm, coarsened(boxes, ratio), owners, { components, ghosts });
  return memoize([comm, boxes, owners], `patch ${ratio} ${ghosts} ${components}`, make);
}

/** How many cells of `fine` span one of `coarse`. */
export const ratioBetween = (fine: Geometry, coarse: Geometry): IntVect =>
  perAxis((axis) => fine.domain.size[axis] / coarse.domain.size[axis]);
