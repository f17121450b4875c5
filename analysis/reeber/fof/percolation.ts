/** Refuses a linking length that joins the whole box, before that group's particles would be sent to one rank. */
import { AXES, type Geometry } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { POINT_DOUBLES } from "./kd-tree.ts";
import type { AppliedGrouping } from "./options.ts";
import type { LocalParticles } from "./particles.ts";

/** A group joins the box if it has over this share of the particles, and reaches every one of so many slabs an axis. */
const LEAST_SHARE = 0.1;
const SLABS = 32;

interface Part {
  readonly label: number;
  readonly isFirst: boolean;
  readonly size: number;
  readonly members: Int32Array;
}

function refuse({ link, linkingLength }: AppliedGrouping, cause: string): never {
  throw new InputError(
    `a link of ${link} mean spacings, which is a length of ${Number(linkingLength.toPrecision(3))}, joins the whole box: ${cause}; give a shorter link (--link; 0.2 is usual)`,
  );
}

export function requireShortLinks({ lengths, periodic }: Geometry, grouping: AppliedGrouping): void {
  const axis = AXES.find((axis) => periodic[axis] && 2 * grouping.linkingLength >= lengths[axis]);
  if (axis !== undefined) refuse(grouping, `it is at least half of the period along ${"xyz"[axis]}`);
}

/** Collective. */
export function refusePercolation(particles: LocalParticles, parts: readonly Part[], grouping: AppliedGrouping): void {
  const { comm, totalCount } = particles;
  const large = parts.filter(({ size }) => size > LEAST_SHARE * totalCount);
  const firsts = large.filter(({ isFirst }) => isFirst).map(({ label, size }) => ({ label, size }));
  const groups = comm.allGather(firsts).flat();
  for (const { label, size } of groups.sort((a, b) => b.size - a.size)) {
    const own = new Uint8Array(3 * SLABS);
    for (const part of large) if (part.label === label) markSlabs(particles, part, grouping.linkingLength / 2, own);
    const reached = comm.allReduce(own, (lower, higher) => lower.map((flag, slab) => flag | higher[slab]));
    if (!reached.includes(0))
      refuse(grouping, `one group has ${size} of the ${totalCount} particles, and spans the box along every axis`);
  }
}

/** Marks the slabs within `reach` of each particle. Half a link leaves none out between two friends. */
function markSlabs({ geometry, tree }: LocalParticles, { members }: Part, reach: number, flags: Uint8Array): void {
  for (const axis of AXES) {
    const perLength = SLABS / geometry.lengths[axis];
    for (const place of members) {
      const x = tree.points[POINT_DOUBLES * place + axis] - geometry.lo[axis];
      const last = Math.min(Math.floor((x + reach) * perLength), geometry.periodic[axis] ? Infinity : SLABS - 1);
      const first = Math.max(Math.floor((x - reach) * perLength), geometry.periodic[axis] ? -Infinity : 0);
      for (let slab = first; slab <= last; slab++) flags[SLABS * axis + ((slab + SLABS) % SLABS)] = 1;
    }
  }
}
