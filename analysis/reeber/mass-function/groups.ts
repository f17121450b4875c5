/** The mass function of friends-of-friends groups, by any of their masses. */
import { z } from "zod";
import type { Snapshot } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { checkOptions } from "../../../src/task/index.ts";
import { APPLIED_GROUPING, type AppliedGrouping } from "../fof/options.ts";
import { type References, volumeOf } from "../fof/overdensity.ts";
import { type Fit, tinkerFit, WATSON_FIT } from "./fit.ts";
import {
  countByMass,
  fitParameters,
  type MassFunction,
  massFunctionOptions,
  requireWholeVolume,
} from "./mass-function.ts";

export const MASS_DEFINITIONS = ["fof", "m200m", "m200c", "m500c"] as const;
export type MassDefinition = (typeof MASS_DEFINITIONS)[number];

export const groupMassOptions = z.object({
  mass: z
    .enum(MASS_DEFINITIONS)
    .optional()
    .describe("for fof: count by the members' mass (fof, the default), or by a spherical one"),
  resolvedParticles: z
    .int()
    .min(1)
    .optional()
    .describe("for fof: the resolution limit is at least the mass of this many particles (default: 300)"),
  forceResolution: z
    .number()
    .min(0)
    .optional()
    .describe(
      "for fof: the length below which gravity was softened, which raises that limit (default: the finest cell)",
    ),
});

export const fofMassFunctionOptions = massFunctionOptions.extend(groupMassOptions.shape);

export type FofMassFunctionOptions = z.input<typeof fofMassFunctionOptions>;

/** What is needed of a catalog. */
export interface GroupMasses {
  readonly conventions: AppliedGrouping & References;
  readonly halos: readonly Partial<Record<"mass" | Exclude<MassDefinition, "fof">, number | null>>[];
}

export type GroupCounting = AppliedGrouping & {
  readonly mass: MassDefinition;
  /** Lighter halos have too few particles, or are too small for the force, for their counts to be trusted. */
  readonly resolvedMass: number;
  readonly resolvedParticles: number;
  readonly forceResolution: number;
};

const RESOLVED_PARTICLES = 300;
/** The least radius, in units of the force resolution. Softening spreads a halo, which costs a sphere more than a group. */
const RESOLVED_RADIUS = { group: 1, sphere: 2 };
const WATSON_LINK = 0.2;

/** Counts a catalog's groups by mass. It sends no messages, so call it where the catalog is. */
export function fofMassFunction(
  { conventions, halos }: GroupMasses,
  snapshot: Pick<Snapshot, "attributes" | "geometry" | "levels">,
  options: FofMassFunctionOptions = {},
): MassFunction<GroupCounting> {
  const { attributes, levels } = snapshot;
  const finestCell = attributes.meshless ? 0 : Math.max(...levels[levels.length - 1].geometry.cellSize);
  const checked = checkOptions(fofMassFunctionOptions, options);
  const { mass = "fof", resolvedParticles = RESOLVED_PARTICLES, forceResolution = finestCell, ...rest } = checked;
  const { mean, totalParticles, minParticles, matterDensity, criticalDensity, matterShare } = conventions;
  requireWholeVolume(attributes);
  if (mass.endsWith("c") && criticalDensity === null)
    throw new InputError(`${mass} needs the critical density, and the input has no cosmology in Mpc and solar masses`);
  const volume = snapshot.geometry.lengths.reduce((a, b) => a * b);
  const particleMass = (mean * volume) / Math.max(totalParticles, 1) / (mass === "fof" ? 1 : matterShare);
  const meanDensity = mass === "fof" ? mean : matterDensity;
  const overdensity = overdensityOf(mass, conventions);
  const resolvedMass = Math.max(
    Math.max(resolvedParticles, minParticles) * particleMass,
    overdensity * meanDensity * volumeOf(forceResolution * RESOLVED_RADIUS[mass === "fof" ? "group" : "sphere"]),
  );
  const parameters = fitParameters(rest, snapshot);
  const fit = parameters && fitFor(mass, conventions.link, overdensity, parameters.redshift);
  return countByMass(
    Float64Array.from(halos, (halo) => halo[mass === "fof" ? "mass" : mass] ?? Number.NaN),
    { ...APPLIED_GROUPING.parse(conventions), mass, resolvedMass, resolvedParticles, forceResolution },
    { volume, binsPerDecade: rest.binsPerDecade },
    parameters && fit ? { parameters, fit, meanDensity } : undefined,
  );
}

/** In units of the mean of matter. A group counts as 200. */
function overdensityOf(mass: MassDefinition, { matterDensity, criticalDensity }: References): number {
  if (mass === "fof" || mass === "m200m") return 200;
  return ((mass === "m200c" ? 200 : 500) * (criticalDensity as number)) / matterDensity;
}

/** Undefined where none is published: for groups of another link, and spheres that are too dense. */
function fitFor(mass: MassDefinition, link: number, overdensity: number, redshift: number): Fit | undefined {
  if (mass !== "fof") return tinkerFit(overdensity, redshift);
  return link === WATSON_LINK ? WATSON_FIT : undefined;
}
