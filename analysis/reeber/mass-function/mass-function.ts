import { z } from "zod";
import {
  type Attributes,
  redshiftOf,
  requireUniformCells,
  type Snapshot,
  type SnapshotHeader,
} from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { exp10, log10 } from "../../../src/kernel/index.ts";
import { checkOptions } from "../../../src/task/index.ts";
import { rowsOf } from "../catalog.ts";
import { type AppliedDefinition, definitionIn } from "../used-task.ts";
import { type Fit, type FitParameters, fitOverBins, type Prediction, WATSON_FIT } from "./fit.ts";
import { poissonInterval } from "./poisson.ts";

export const massFunctionOptions = z.object({
  binsPerDecade: z.int().min(1).max(100).default(5).describe("bins in each factor of ten of mass"),
  sigma8: z
    .number()
    .positive()
    .optional()
    .describe("for the fit: today's linear rms contrast in spheres of 8/h Mpc (default: the run's)")
    .meta({ deckKey: "ic.sigma_8" }),
  spectralIndex: z
    .number()
    .min(-2)
    .max(3)
    .optional()
    .describe("for the fit: the primordial spectral index (default: the run's)")
    .meta({ deckKey: "ic.n_s" }),
  redshift: z.number().gt(-1).optional().describe("for the fit (default: the snapshot's)"),
  omegaMatter: z
    .number()
    .positive()
    .max(1)
    .optional()
    .describe("for the fit, baryons included (default: the snapshot's)"),
  omegaBaryon: z.number().min(0).max(1).optional().describe("for the fit (default: the snapshot's)"),
  hubble: z
    .number()
    .positive()
    .max(5)
    .optional()
    .describe("for the fit: H0 / (100 km/s/Mpc) (default: the snapshot's)"),
});

export type MassFunctionOptions = z.input<typeof massFunctionOptions>;

/** What is needed of a catalog. */
export interface Masses {
  readonly conventions: AppliedDefinition;
  readonly halos: readonly { readonly mass: number }[];
}

export interface MassBin {
  /** It holds the masses from `low` up to, but not including, `high`. */
  readonly low: number;
  readonly high: number;
  readonly count: number;
  /** dn / dlog10 M: halos per unit of volume and decade of mass. */
  readonly abundance: number;
  /** The ends of its central 68.27% Poisson interval. */
  readonly lower: number;
  readonly upper: number;
  /** Halos of mass `low` or more, per unit of volume. */
  readonly cumulative: number;
  /** The fit's mean abundance over the bin, and the linear rms contrast at its middle. Null without a fit. */
  readonly fit: number | null;
  readonly sigma: number | null;
}

export interface MassFunction<Definition = AppliedDefinition> {
  readonly conventions: Definition & {
    readonly binsPerDecade: number;
    readonly volume: number;
    /** The halos that no bin holds, their mass being zero, negative, infinite or unknown. */
    readonly unbinned: number;
    readonly fit: FitParameters | null;
  };
  /** What the fit is, in words. Null without one. */
  readonly published: Omit<Fit, "multiplicity"> | null;
  /** From the lightest halo's to the heaviest's. */
  readonly bins: readonly MassBin[];
}

/** Counts a catalog's halos by mass. It sends no messages, so call it where the catalog is. */
export function massFunction(
  catalog: Masses,
  snapshot: Pick<Snapshot, "attributes" | "geometry">,
  options: MassFunctionOptions = {},
): MassFunction {
  const checked = checkOptions(massFunctionOptions, options);
  const { binsPerDecade } = checked;
  const definition = definitionIn(catalog.conventions);
  requireWholeVolume(snapshot.attributes);
  const parameters = fitParameters(checked, snapshot);
  if (parameters && !(definition.mean > 0))
    throw new InputError(`the mean of ${definition.field} is ${definition.mean}, and the fit needs a density`);
  const volume = snapshot.geometry.lengths.reduce((a, b) => a * b);
  const halos = rowsOf(catalog);
  return countByMass(
    Float64Array.from({ length: halos.length }, (_, row) => halos.at(row)?.mass as number),
    definition,
    { volume, binsPerDecade },
    parameters ? { parameters, fit: WATSON_FIT, meanDensity: definition.mean } : undefined,
  );
}

export function countByMass<Definition>(
  all: Float64Array,
  definition: Definition,
  { volume, binsPerDecade }: { readonly volume: number; readonly binsPerDecade: number },
  prediction: Prediction | undefined,
): MassFunction<Definition> {
  const masses = all.filter((mass) => mass > 0 && mass < Infinity).sort();
  const edges = edgesAround(masses, binsPerDecade);
  const fit = prediction ? fitOverBins(edges, prediction) : null;
  const perDecade = (count: number): number => (count * binsPerDecade) / volume;
  let lighter = 0;
  const bins = edges.slice(1).map((high, bin): MassBin => {
    const first = lighter;
    while (masses[lighter] < high) lighter++;
    const count = lighter - first;
    const [lower, upper] = poissonInterval(count).map(perDecade);
    return {
      low: edges[bin],
      high,
      count,
      abundance: perDecade(count),
      lower,
      upper,
      cumulative: (masses.length - first) / volume,
      fit: fit && fit[bin].density * binsPerDecade,
      sigma: fit?.[bin].sigma ?? null,
    };
  });
  const unbinned = all.length - masses.length;
  return {
    conventions: { ...definition, binsPerDecade, volume, unbinned, fit: prediction?.parameters ?? null },
    published: prediction ? { label: prediction.fit.label, definitions: prediction.fit.definitions } : null,
    bins,
  };
}

/** Counts are divided by the volume of the domain, all of which must have been searched. */
export function requireWholeVolume(attributes: Attributes): void {
  requireUniformCells(attributes, "a mass function");
  if (attributes.partial)
    throw new InputError("a mass function needs the whole domain, and the input has only parts of it");
}

/** Edges are whole powers of 10^(1 / binsPerDecade), so that every step and run has the same ones. */
function edgesAround(sorted: Float64Array, binsPerDecade: number): number[] {
  if (sorted.length === 0) return [];
  const edge = (n: number): number => exp10(n / binsPerDecade);
  const binOf = (mass: number): number => {
    const nearest = Math.round(log10(mass) * binsPerDecade);
    return edge(nearest) <= mass ? nearest : nearest - 1;
  };
  const first = binOf(sorted[0]);
  const last = binOf(sorted[sorted.length - 1]);
  return Array.from({ length: last - first + 2 }, (_, n) => edge(first + n));
}

/** Null unless the fit is asked for, or the input says what spectrum its run began with. None is assumed. */
export function fitParameters(
  { binsPerDecade: _, ...given }: MassFunctionOptions,
  { attributes }: Pick<SnapshotHeader, "attributes">,
): FitParameters | null {
  const { cosmology, units, primordial } = attributes;
  if (!primordial && Object.values(given).every((value) => value === undefined)) return null;
  if (attributes.darkEnergy)
    throw new InputError(
      `the fit is for a cosmological constant, and the input has w_0 = ${attributes.darkEnergy.w0} and w_a = ${attributes.darkEnergy.wa}; leave out the fit's options`,
    );
  const { sigma8 = primordial?.sigma8, spectralIndex = primordial?.spectralIndex } = given;
  const { redshift = redshiftOf(attributes), hubble = cosmology?.h } = given;
  const { omegaMatter = cosmology?.omegaMatter } = given;
  const { omegaBaryon = attributes.baryonsUnknown ? undefined : cosmology?.omegaBaryon } = given;
  const known = { sigma8, spectralIndex, redshift, omegaMatter, omegaBaryon, hubble };
  const missing = Object.entries(known).flatMap(([name, value]) => (value === undefined ? name : []));
  if (missing.length > 0) {
    const flags = missing.map((name) => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`);
    throw new InputError(
      `the fit needs ${missing.join(", ")}, which the input does not give; use ${flags.join(", ")}, or the task's options of those names`,
    );
  }
  if (attributes.cellSizeUnknown)
    throw new InputError(
      "the fit needs lengths in comoving Mpc, and the array does not say its cell size; give --cell-size",
    );
  if (units && units.length !== "Mpc")
    throw new InputError(`the fit needs lengths in Mpc, and these are in ${units.length}`);
  const parameters = { sigma8, spectralIndex, redshift, omegaMatter, omegaBaryon, h: hubble } as FitParameters;
  if (parameters.omegaBaryon > parameters.omegaMatter)
    throw new InputError(`omegaBaryon, ${omegaBaryon}, is more than omegaMatter, ${omegaMatter}, which includes it`);
  return parameters;
}
