import type { AmrLevel } from "../amr-level.ts";
import type { BoxArray } from "../box-array.ts";
import type { Geometry } from "../geometry.ts";
import { coarsened, ratioBetween } from "./coverage.ts";

/**
 * Collective. The cost of each new box: its cells with one layer of ghosts, which is what small boxes really cost, plus
 * the extra work that the levels it replaces report in its region.
 */
export function boxCosts(boxes: BoxArray, geometry: Geometry, replaced: readonly AmrLevel[]): number[] {
  const extra = new Float64Array(boxes.length);
  const reporting = replaced.filter((level) => level.addWork);
  for (const level of reporting) {
    const work = level.newMultiFab();
    const regions = coarsened(boxes, ratioBetween(geometry, level.geometry));
    level.addWork?.(work);
    for (const fab of work.localFabs()) {
      const cells = fab.read();
      for (const index of regions.intersecting(fab.box)) {
        cells.forEachRow(fab.box.intersect(regions.get(index)), (start, end) => {
          for (let at = start; at < end; at++) extra[index] += cells.data[at];
        });
      }
    }
  }
  const totals = reporting[0]?.comm.allReduce(extra, (a, b) => a.map((work, n) => work + b[n])) ?? extra;
  return Array.from(boxes, (box, index) => box.grow(1).numPoints + totals[index]);
}
