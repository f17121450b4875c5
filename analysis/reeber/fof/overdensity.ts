/** Masses and radii of spheres about a halo's core, within which the mean density is a multiple of a reference. */
import type { Attributes } from "../../../src/amr/index.ts";
import { NYX_BASE_UNITS } from "../../../src/io/index.ts";
import { cbrt } from "../../../src/kernel/index.ts";
import { Cosmology, GRAVITATIONAL_CONSTANT, hubbleRateOf } from "../../../src/physics/index.ts";
import type { Bulk } from "./bulk.ts";
import type { Groups } from "./groups.ts";
import { forEachSphere, type MassCurve } from "./spheres.ts";

/** Comoving densities of all matter, in the domain's units. */
export type References = {
  readonly matterDensity: number;
  /** 3 H(z)^2 / (8 pi G) times a^3. Null without a cosmology. */
  readonly criticalDensity: number | null;
  /** The part of all matter that the particles stand for. The rest is gas, and is taken to follow them. */
  readonly matterShare: number;
};

/** Each is null if the sphere would hold under 10 particles, or if the input lacks what it needs. */
export interface SphericalMeasures {
  readonly m200m: number | null;
  readonly r200m: number | null;
  readonly m200c: number | null;
  readonly r200c: number | null;
  readonly m500c: number | null;
  readonly r500c: number | null;
  /** The greatest circular velocity sqrt(G M / (a r)) within r200m, and the radius of it. */
  readonly vmax: number | null;
  readonly rmax: number | null;
}

/** Nearer the centre, the enclosed mass is mostly noise. */
const FEWEST_PARTICLES = 10;

/** The first sphere searched is this much wider than r200m would be for the group's mass. Too small ones then grow. */
const FIRST_REACH = 1.2;
const GROWTH = 1.4;

/** How close the particles' mean density must be to that of the dark matter alone, for the baryons to count as gas. */
const SHARE_TOLERANCE = 0.02;

/** Where the input does not give its baryons, a shortfall of the particles' mass down to this is taken for them. */
const LEAST_DARK_SHARE = 0.75;

export const volumeOf = (radius: number): number => (4 / 3) * Math.PI * radius * radius * radius;

const radiusOf = (mass: number, density: number): number => cbrt(mass / (volumeOf(1) * density));

const hasNyxUnits = ({ units }: Attributes): boolean =>
  units?.length === NYX_BASE_UNITS.length && units.mass === NYX_BASE_UNITS.mass;

/** `mean` is the particles' own mean density, which stands in where there is no cosmology. */
export function referencesOf(attributes: Attributes, mean: number): References {
  const { cosmology: parameters, scaleFactor } = attributes;
  if (!parameters || scaleFactor === undefined || !hasNyxUnits(attributes) || !(parameters.omegaMatter > 0))
    return { matterDensity: mean, criticalDensity: null, matterShare: 1 };
  const cosmology = new Cosmology(parameters);
  const matterDensity = parameters.omegaMatter * cosmology.criticalDensity;
  const expansion = hubbleRateOf(parameters, scaleFactor, attributes.darkEnergy) / (100 * parameters.h);
  const share = mean / matterDensity;
  const isPlausible = attributes.baryonsUnknown && share > LEAST_DARK_SHARE && share < 1 - SHARE_TOLERANCE;
  const darkShare = isPlausible ? share : 1 - parameters.omegaBaryon / parameters.omegaMatter;
  const lacksBaryons = Math.abs(share - darkShare) < Math.min(SHARE_TOLERANCE, Math.abs(share - 1));
  return {
    matterDensity,
    criticalDensity: cosmology.criticalDensity * expansion * expansion * scaleFactor * scaleFactor * scaleFactor,
    matterShare: lacksBaryons ? darkShare : 1,
  };
}

/** Collective. For each of this rank's halos. */
export function measureSpheres(
  groups: Groups,
  halos: readonly Bulk[],
  references: References,
  attributes: Attributes,
): SphericalMeasures[] {
  const { comm, periods } = groups.particles;
  /** Of the particles alone. No threshold is lower. */
  const lowest = 200 * references.matterDensity * references.matterShare;
  const gravity = hasNyxUnits(attributes) ? GRAVITATIONAL_CONSTANT / (attributes.scaleFactor ?? 1) : null;
  const results = new Array<SphericalMeasures>(halos.length);
  let waiting = halos.map(({ core, mass }, halo) => ({
    halo,
    center: core,
    radius: FIRST_REACH * radiusOf(mass, lowest),
  }));
  while (comm.max(waiting.length) > 0) {
    const spheres = waiting;
    waiting = [];
    forEachSphere(groups, spheres, (curve, index) => {
      const { halo, center, radius } = spheres[index];
      if ((curve.enclosed.at(-1) ?? 0) >= lowest * volumeOf(radius))
        waiting.push({ halo, center, radius: GROWTH * radius });
      else results[halo] = measuresOf(curve, references, gravity, Math.min(...periods) / 2);
    });
  }
  return results;
}

/** A sphere that is wider than `widest` would overlap its own periodic image. */
function measuresOf(
  curve: MassCurve,
  { matterDensity, criticalDensity, matterShare }: References,
  gravity: number | null,
  widest: number,
): SphericalMeasures {
  const sphereOf = (multiple: number, reference: number | null): [number, number] | [null, null] => {
    const mass = reference === null ? null : massAt(curve, multiple * reference * matterShare);
    if (mass === null || reference === null) return [null, null];
    const radius = radiusOf(mass / matterShare, multiple * reference);
    return radius > widest ? [null, null] : [mass / matterShare, radius];
  };
  const [m200m, r200m] = sphereOf(200, matterDensity);
  const [m200c, r200c] = sphereOf(200, criticalDensity);
  const [m500c, r500c] = sphereOf(500, criticalDensity);
  const fastest = r200m === null ? -1 : fastestWithin(curve, r200m);
  const rmax = fastest < 0 ? null : curve.radii[fastest];
  const vmax =
    rmax === null || gravity === null ? null : Math.sqrt((gravity * curve.enclosed[fastest]) / (matterShare * rmax));
  return { m200m, r200m, m200c, r200c, m500c, r500c, vmax, rmax };
}

/** The enclosed mass where the mean density first falls through a threshold, which is between two particles. */
function massAt({ radii, enclosed }: MassCurve, threshold: number): number | null {
  for (let n = FEWEST_PARTICLES - 1; n < radii.length; n++) {
    const fallsBeforeNext = n + 1 === radii.length || enclosed[n] < threshold * volumeOf(radii[n + 1]);
    if (fallsBeforeNext && enclosed[n] >= threshold * volumeOf(radii[n])) return enclosed[n];
  }
  return null;
}

/** The particle at which M / r is greatest, or -1. */
function fastestWithin({ radii, enclosed }: MassCurve, radius: number): number {
  let fastest = -1;
  let greatest = 0;
  for (let n = FEWEST_PARTICLES - 1; n < radii.length && radii[n] <= radius; n++) {
    if (radii[n] === 0 || enclosed[n] / radii[n] <= greatest) continue;
    fastest = n;
    greatest = enclosed[n] / radii[n];
  }
  return fastest;
}
