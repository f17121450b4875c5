/**
 * Work on tiles that depend on the region alone. Plain arithmetic in the order of these tiles gives the same bits for
 * any boxes and ranks, with no exact sums and no sorting.
 */
import {
  type Box,
  BoxArray,
  CopyPlan,
  DistributionMap,
  type Geometry,
  type Layout,
  type MultiFab,
  memoize,
  perAxis,
  type SnapshotLevel,
  type StagedCopy,
} from "../../src/amr/index.ts";
import { canonicalTiling } from "../../src/io/index.ts";

/** The part of a level within a region. Each tile goes to the rank that has its middle, so that little data moves. */
export function tilesOf({ boxes, owners, geometry }: SnapshotLevel, region: Box, side: number): Layout {
  return memoize([boxes, owners], `tiles ${geometry.domain} ${region} ${side}`, () => {
    const parts = new BoxArray(boxes.intersecting(region).map((index) => boxes.get(index).intersect(region)));
    const tiles = canonicalTiling(parts, geometry.domain, [1, 1, 1], side);
    const ownerOf = ({ lo, hi }: Box): number =>
      owners.owner(boxes.find(...perAxis((axis) => Math.floor((lo[axis] + hi[axis]) / 2))));
    return { boxes: tiles, owners: new DistributionMap([...tiles].map(ownerOf)) };
  });
}

/** Collective. With a geometry, tiles may reach across its periodic faces. */
export const stage = (data: MultiFab, tiles: Layout, geometry?: Geometry): StagedCopy =>
  CopyPlan.between(data, tiles, data.comm.rank, { geometry }).stage(data.comm, data);
