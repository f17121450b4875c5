/** Ghost cells outside the domain, on the axes that are not periodic. */
import { type Array3, batchCopies } from "./array3.ts";
import { AXES, type Box, perAxis, type RealVect } from "./box.ts";
import type { Geometry } from "./geometry.ts";
import type { MultiFab } from "./multifab.ts";

/**
 * `outflow` repeats the last cell inside; `even` mirrors the inside; `odd` mirrors it and changes its sign, as for the
 * velocity into a wall. A function gives each ghost cell's value from its centre, as for inflow.
 */
export type BoundaryCondition = "outflow" | "even" | "odd" | ((position: RealVect, time: number) => number);

/** The condition on one component at one face of the domain. It is not asked about periodic axes. */
export type BoundaryRule = (face: { component: string; axis: number; side: "lo" | "hi" }) => BoundaryCondition;

/** Call it after `fillBoundary`: edges and corners are filled from ghost cells that are filled already. */
export function fillPhysicalBoundary(data: MultiFab, geometry: Geometry, rule: BoundaryRule, time = 0): void {
  for (const axis of AXES.filter((a) => !geometry.periodic[a])) {
    data.components.forEach((component, position) => {
      const conditions = { lo: rule({ component, axis, side: "lo" }), hi: rule({ component, axis, side: "hi" }) };
      for (const fab of data.localFabs()) fillAxis(fab.write(position), geometry, axis, conditions, time);
    });
  }
}

/** Works outwards a layer at a time on both sides, so that a domain thinner than its ghosts is mirrored repeatedly. */
function fillAxis(
  array: Array3,
  geometry: Geometry,
  axis: number,
  conditions: Record<"lo" | "hi", BoundaryCondition>,
  time: number,
): void {
  const { box } = array;
  const { domain } = geometry;
  const deepest = Math.max(domain.lo[axis] - box.lo[axis], box.hi[axis] - domain.hi[axis]);
  for (let depth = 1; depth <= deepest; depth++) {
    for (const side of ["lo", "hi"] as const) {
      const outward = side === "lo" ? -1 : 1;
      const layer = domain[side][axis] + outward * depth;
      const region = box.intersect(box.withRange(axis, layer, layer));
      if (region.isEmpty) continue;
      const condition = conditions[side];
      if (typeof condition === "function") {
        region.forEachCell((i, j, k) => array.set(i, j, k, condition(geometry.cellCenter(i, j, k), time)));
        continue;
      }
      const distance = outward * (condition === "outflow" ? depth : 2 * depth - 1);
      const shift = perAxis((a) => (a === axis ? distance : 0));
      batchCopies((copy) => copy(array, array, region, shift));
      if (condition === "odd") negate(array, region);
    }
  }
}

function negate(array: Array3, region: Box): void {
  const { data } = array;
  array.forEachRow(region, (start, end) => {
    for (let n = start; n < end; n++) data[n] = -data[n];
  });
}
