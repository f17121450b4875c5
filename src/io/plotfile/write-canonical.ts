/** Plotfiles that are products, and so must not depend on the ranks or the boxes that made them. */
import { type BoxArray, DistributionMap, type Needs, type Snapshot } from "../../amr/index.ts";
import { writeWholeFolder } from "../whole-folder.ts";
import { withSomeField } from "./blank-field.ts";
import { canonicalTiling } from "./canonical-tiling.ts";
import { onLayouts } from "./on-layouts.ts";
import { plotfileWriter } from "./write.ts";

/**
 * Collective. Like `writePlotfile`, but no byte depends on the ranks or on the snapshot's boxes: each level is tiled by
 * the region that it covers and has one data file, and particles are in order of tile and id. With no fields, it has
 * one of zeros. While it writes, each rank holds a second copy of its share of the data.
 */
export function writeCanonicalPlotfile(snapshot: Snapshot, path: string, { fields = [], particles }: Needs): void {
  const [tiled, options] = withSomeField(retiled(snapshot, [...new Set(fields)]), { fields, particles, files: 1 });
  writeWholeFolder(snapshot.comm, path, plotfileWriter(tiled, path, options, { atOnce: true }));
}

/** By level, boxes that depend only on the region that it covers. */
export const canonicalBoxes = (snapshot: Snapshot): BoxArray[] =>
  snapshot.levels.map(({ geometry, boxes }, level) =>
    canonicalTiling(boxes, geometry.domain, snapshot.ratio(level, Math.max(0, level - 1))),
  );

function retiled(snapshot: Snapshot, names: string[]): Snapshot {
  const { size } = snapshot.comm;
  const layouts = canonicalBoxes(snapshot).map((boxes) => ({ boxes, owners: DistributionMap.balanced(boxes, size) }));
  return onLayouts(snapshot, layouts, names);
}
