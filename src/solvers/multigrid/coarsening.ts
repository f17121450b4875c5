/** The next coarser grid of a V-cycle. Its cells depend on the region alone; only its boxes depend on the ranks. */

import type { Layout } from "../../amr/index.ts";
import { AXES, Box, BoxArray, DistributionMap, Geometry, type IntVect, joinBoxes, perAxis } from "../../amr/index.ts";
import type { MultigridLevel } from "./storage.ts";

/** A point smoother smooths only along the axes with the shortest cells, so only those may be coarsened. */
const SIMILAR_LENGTH = 1.42;
/** With fewer cells than this, a rank's messages cost more than its arithmetic. */
const CELLS_PER_RANK = 4096;

/** Whether a coarser grid of these boxes goes to one rank, however many there are. */
export const fitsOneRank = (boxes: BoxArray): boolean => boxes.numPoints < 2 * CELLS_PER_RANK;

/** 2 on the axes to coarsen next, and 1 on the others. */
export function nextRatio({ domain, cellSize }: Geometry): IntVect {
  const thick = AXES.filter((axis) => domain.size[axis] > 1);
  const shortest = Math.min(...thick.map((axis) => cellSize[axis]));
  return perAxis((axis) => (domain.size[axis] > 1 && cellSize[axis] < SIMILAR_LENGTH * shortest ? 2 : 1));
}

/** The same region with larger cells, counted from 0; or undefined if it is not made of whole such cells. */
export function coarsenGrid(fine: MultigridLevel, ratio: IntVect): MultigridLevel | undefined {
  const { domain } = fine.geometry;
  if (AXES.some((axis) => domain.size[axis] % ratio[axis] !== 0)) return undefined;
  // A coarse cell goes to the box that holds its first fine cell, so cuts may fall anywhere.
  const coarseBoxes = fine.boxes.map(
    ({ lo, hi }) =>
      new Box(
        perAxis((a) => Math.floor((lo[a] - domain.lo[a] + ratio[a] - 1) / ratio[a])),
        perAxis((a) => Math.floor((hi[a] - domain.lo[a]) / ratio[a])),
      ),
  );
  const refinedAgain = coarseBoxes.map((box) => box.refine(ratio).shift(domain.lo));
  const inside = (box: Box, n: number): boolean =>
    fine.boxes.get(n).contains(box) || fine.boxes.complementIn(box).length === 0;
  if (refinedAgain.numPoints !== fine.boxes.numPoints || ![...refinedAgain].every(inside)) return undefined;
  const pieces = [...coarseBoxes]
    .map((box, n) => ({ box, owner: fine.owners.owner(n) }))
    .filter(({ box }) => !box.isEmpty);
  const geometry = new Geometry(Box.ofSize(perAxis((axis) => domain.size[axis] / ratio[axis])), fine.geometry);
  const boxes = new BoxArray(pieces.map(({ box }) => box));
  return { geometry, ...agglomerated({ boxes, owners: new DistributionMap(pieces.map(({ owner }) => owner)) }) };
}

/** The same cells on fewer ranks, if each has too few. */
function agglomerated({ boxes, owners }: Layout): Layout {
  const ranks = Math.max(1, Math.floor(boxes.numPoints / CELLS_PER_RANK));
  if (ranks >= new Set(owners.toArray()).size) return { boxes, owners };
  return joinBoxes({ boxes, owners: DistributionMap.spaceFillingCurve(boxes, ranks) });
}
