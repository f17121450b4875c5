import { z } from "zod";
import { type Attributes, redshiftOf } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { log, pow } from "../../../src/kernel/index.ts";
import { requireRates } from "../igm/gas.ts";
import { gasOptions, type SourceOptions } from "../igm/options.ts";
import { fftEngineOption, levelOption, shellsOption } from "../spectra/index.ts";
import { openFluxTable } from "./flux-table.ts";

/** A number, or the A and n of A (1 + z)^n. */
const numberOrPowerLaw = <Plain extends z.ZodNumber>(plain: Plain, words: string) =>
  z
    .union([plain, z.tuple([z.number().gt(0), z.number()])], `expected ${words}, or the A and n of A (1 + z)^n`)
    .optional();

export const lyaOptions = gasOptions.omit({ darkMatterField: true }).extend({
  axis: z.enum(["x", "y", "z", "all"]).default("all").describe("the line of sight"),
  meanFlux: numberOrPowerLaw(z.number(), "a number").describe("rescale the depth to this mean flux"),
  tauEff: numberOrPowerLaw(z.number(), "a number").describe("rescale the depth to this -ln(mean flux)"),
  fluxTable: z
    .string()
    .optional()
    .describe("or to a table with the columns z, and mean_flux or tau_eff")
    .meta({ file: true }),
  profile: z.enum(["doppler", "voigt"]).default("doppler").describe("thermal broadening alone, or with damping wings"),
  constants: z.enum(["standard", "gimlet"]).default("standard").describe("whose atomic constants to use"),
  level: levelOption,
  fluxBins: z.number().int().min(1).max(100_000).default(50).describe("the bins of the flux PDF"),
  muBins: z.number().int().min(1).max(100).default(4).describe("the bins of mu in P(k, mu)"),
  shells: shellsOption,
  fftEngine: fftEngineOption,
});

export type LyaOptions = z.input<typeof lyaOptions>;
export type CheckedLyaOptions = z.output<typeof lyaOptions>;

export const skewerOptions = z.object({
  skewers: z.boolean().default(false).describe("save the optical depth and the flux as .npy arrays"),
  skewerStride: z.number().int().min(1).default(1).describe("save every so many lines, in both directions"),
});

export const axesOf = ({ axis }: Pick<CheckedLyaOptions, "axis">): number[] =>
  axis === "all" ? [0, 1, 2] : ["xyz".indexOf(axis)];

type Target = Pick<CheckedLyaOptions, "meanFlux" | "tauEff" | "fluxTable">;

/** The options that say what absorbs, and how much. */
export type AbsorptionOptions = Omit<CheckedLyaOptions, "fluxBins" | "muBins" | "shells">;

/** Refuses what no redshift could make sense of. */
export function checkTarget({ meanFlux, tauEff, fluxTable }: Target): void {
  if (fluxTable !== undefined && (meanFlux ?? tauEff) !== undefined)
    throw new InputError("give a table of mean fluxes or one target, not both");
  if (fluxTable !== undefined) openFluxTable(fluxTable);
  if (meanFlux !== undefined && tauEff !== undefined)
    throw new InputError("give a mean flux or an effective depth, not both");
  if (typeof meanFlux === "number" && !(meanFlux > 0 && meanFlux < 1)) {
    throw new InputError(`a mean flux of ${meanFlux} cannot be reached: it must be above 0 and below 1`);
  }
  if (typeof tauEff === "number" && !(tauEff > 0)) {
    throw new InputError(`an effective depth of ${tauEff} cannot be reached: it must be above 0`);
  }
}

/** The -ln <F> to rescale to, if any. */
export function targetAt(redshift: number, { meanFlux, tauEff, fluxTable }: Target): number | undefined {
  if (fluxTable !== undefined) return openFluxTable(fluxTable)(redshift);
  const at = (law: number | readonly number[]): number =>
    typeof law === "number" ? law : law[0] * pow(1 + redshift, law[1]);
  return meanFlux !== undefined ? -log(at(meanFlux)) : tauEff === undefined ? undefined : at(tauEff);
}

/** For `checkMoment`: the tables of rates and of mean fluxes must reach each redshift at which their task is due. */
export function requireTables(options: Target & SourceOptions, attributes: Attributes): void {
  requireRates(options, attributes);
  const redshift = redshiftOf(attributes) ?? options.redshift;
  if (redshift !== undefined) targetAt(redshift, options);
}
