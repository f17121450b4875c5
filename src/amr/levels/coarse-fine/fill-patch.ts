import { type BoundaryRule, fillPhysicalBoundary } from "../../grid/boundary.ts";
import { type IntVect, perAxis } from "../../grid/box.ts";
import type { BoxArray } from "../../grid/box-array.ts";
import { coarsePatch, ratioBetween, uncoveredIn } from "../../grid/coverage.ts";
import type { Geometry } from "../../grid/geometry.ts";
import { memoize } from "../../grid/layout.ts";
import type { MultiFab } from "../../grid/multifab.ts";
import { Interpolation } from "./interpolation.ts";

/** One level's data at the time in question. */
export interface PatchSource {
  readonly geometry: Geometry;
  readonly boxes: BoxArray;
  /** Called only if it is needed. A level that is being created has no boxes and no data. */
  data(): MultiFab | undefined;
}

export interface PatchOptions {
  readonly ghosts: IntVect;
  readonly boundary: BoundaryRule;
  readonly time: number;
}

/**
 * Collective. Fills a MultiFab on any boxes, and its ghost cells, from the finest data there is. The last of `sources`
 * is the target's own level. What that does not cover is interpolated from a patch of the level below, which is filled
 * in the same way. The target may be that level's data itself, in which case only its ghost cells change.
 */
export function fillPatch(target: MultiFab, sources: readonly PatchSource[], options: PatchOptions): void {
  const { ghosts, boundary, time } = options;
  const own = sources[sources.length - 1];
  const coarser = sources.slice(0, -1);
  const ratio = coarser.length > 0 && ratioBetween(own.geometry, coarser[coarser.length - 1].geometry);
  const gaps = ratio && gapsOf(target, ghosts, own, ratio);
  if (gaps) {
    const reach = perAxis((axis) => Math.ceil(ghosts[axis] / ratio[axis]) + 1);
    const patch = coarsePatch(target, ratio, reach);
    fillPatch(patch, coarser, { ...options, ghosts: reach });
    for (const [index, interpolation] of gaps) {
      const fine = target.fab(index);
      const coarse = patch.fab(index);
      for (const component of target.components.keys())
        interpolation.apply(fine.write(component), coarse.read(component));
    }
  }
  const data = own.data();
  if (data) target.parallelCopy(data, { geometry: own.geometry, targetGhosts: ghosts, inPlace: data === target });
  fillPhysicalBoundary(target, own.geometry, boundary, time);
}

/**
 * Collective the first time. By local box, the interpolation that fills what the level leaves uncovered. Undefined if
 * no rank has such a gap.
 */
function gapsOf(
  target: MultiFab,
  ghosts: IntVect,
  { boxes, geometry }: PatchSource,
  ratio: IntVect,
): Map<number, Interpolation> | undefined {
  return memoize([target.comm, target.boxes, target.owners, boxes], `gaps ${ghosts}`, () => {
    const gaps = new Map<number, Interpolation>();
    for (const { index, box } of target.localFabs()) {
      const regions = uncoveredIn(box.grow(ghosts), boxes, geometry);
      if (regions.length > 0) gaps.set(index, new Interpolation(regions, ratio));
    }
    return target.comm.max(gaps.size) > 0 ? gaps : undefined;
  });
}
