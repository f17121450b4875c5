/** Density profiles, in shells about a halo's core that are equal in the logarithm of the radius. */
import type { RealVect } from "../../../src/amr/index.ts";
import { pow } from "../../../src/kernel/index.ts";
import type { Groups } from "./groups.ts";
import { volumeOf } from "./overdensity.ts";
import { forEachSphere, type MassCurve } from "./spheres.ts";

export interface HaloProfile {
  /** One more than there are shells. A shell includes its outer edge. */
  readonly edges: readonly number[];
  /** By shell, counting members and others alike. */
  readonly particles: readonly number[];
  /** Of all matter, as the spherical masses are: in each shell, and the mass within its outer edge. */
  readonly density: readonly number[];
  readonly enclosed: readonly number[];
}

/** In units of r200m. */
const INNER_EDGE = 0.02;
const OUTER_EDGE = 2;

/** Collective. Null for a halo without r200m, or whose outer shell would overlap its own periodic image. */
export function measureProfiles(
  groups: Groups,
  halos: readonly { readonly core: RealVect; readonly r200m: number | null }[],
  bins: number,
  matterShare: number,
): (HaloProfile | null)[] {
  const scaled = Array.from({ length: bins + 1 }, (_, n) => pow(INNER_EDGE / OUTER_EDGE, (bins - n) / bins));
  const widest = Math.min(...groups.particles.periods) / 2;
  const spheres = halos.flatMap(({ core, r200m }, halo) =>
    r200m === null || OUTER_EDGE * r200m > widest ? [] : { halo, center: core, radius: OUTER_EDGE * r200m },
  );
  const profiles: (HaloProfile | null)[] = halos.map(() => null);
  forEachSphere(groups, spheres, (curve, index) => {
    const { halo, radius } = spheres[index];
    const edges = scaled.map((edge) => edge * radius);
    profiles[halo] = profileOf(curve, edges, matterShare);
  });
  return profiles;
}

function profileOf({ radii, enclosed }: MassCurve, edges: readonly number[], matterShare: number): HaloProfile {
  let inside = 0;
  const counts = edges.map((edge) => {
    while (inside < radii.length && radii[inside] <= edge) inside++;
    return inside;
  });
  const masses = counts.map((count) => (count === 0 ? 0 : enclosed[count - 1] / matterShare));
  const inShells = (totals: readonly number[]): number[] => totals.slice(1).map((total, n) => total - totals[n]);
  const volumes = inShells(edges.map(volumeOf));
  return {
    edges,
    particles: inShells(counts),
    density: inShells(masses).map((mass, shell) => mass / volumes[shell]),
    enclosed: masses.slice(1),
  };
}
