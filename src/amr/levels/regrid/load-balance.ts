import type { ReadonlyArray3 } from "../../grid/array3.ts";
import type { Box } from "../../grid/box.ts";
import type { BoxArray } from "../../grid/box-array.ts";
import { coarsened, ratioBetween } from "../../grid/coverage.ts";
import type { Geometry } from "../../grid/geometry.ts";
import type { AmrLevel } from "../amr-level.ts";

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
      for (const index of regions.intersecting(fab.box))
        extra[index] += totalOver(fab.read(), fab.box.intersect(regions.get(index)));
    }
  }
  const totals = reporting[0]?.comm.allReduce(extra, (a, b) => a.map((work, n) => work + b[n])) ?? extra;
  return Array.from(boxes, (box, index) => box.grow(1).numPoints + totals[index]);
}

function totalOver(cells: ReadonlyArray3, { lo, hi }: Box): number {
  let total = 0;
  for (let k = lo[2]; k <= hi[2]; k++) {
    for (let j = lo[1]; j <= hi[1]; j++) for (let i = lo[0]; i <= hi[0]; i++) total += cells.get(i, j, k);
  }
  return total;
}
