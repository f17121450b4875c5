import { z } from "zod";
import { InputError } from "../../../src/errors.ts";
import { checkTarget, lyaOptions } from "../lya/options.ts";
import { SPECTRUM_UNITS } from "../spectra/index.ts";
import { checkFitRange, fitOptions } from "../thermal/temperature-density.ts";

const positive = z.number().gt(0);
const list = (item: z.ZodNumber) => z.array(item).min(1).optional();

export const MOST_SAMPLES = 64;

export const p1dOptions = lyaOptions.omit({ fluxBins: true, muBins: true, shells: true }).extend({
  meanFluxes: list(positive.lt(1)).describe("rescale the depth to each of these mean fluxes"),
  tauFactors: list(positive).describe("or to each of these multiples of the target's tau_eff, or else the gas's own"),
  t0: list(z.number().min(100, "must be in kelvin, and at least 100")).describe(
    "rescale the temperatures to each of these T0, in K",
  ),
  gamma: list(z.number().min(0).max(3)).describe("and to each of these slopes"),
  ...fitOptions.shape,
  kEdges: z.array(z.number().min(0)).min(2).optional().describe("the edges of the bins (default: a bin for each mode)"),
  kUnits: z.enum(SPECTRUM_UNITS).default("velocity").describe("of k and the power: with km/s, Mpc/h or Mpc"),
  pixel: positive.optional().describe("average the flux over pixels this wide, in km/s"),
  resolution: positive
    .lt(1000, "must be a FWHM in km/s, under 1000; for a resolving power R, give 299792 / R")
    .optional()
    .describe("smooth the flux by a Gaussian of this FWHM, in km/s"),
  samples: z
    .int()
    .min(1)
    .max(MOST_SAMPLES)
    .optional()
    .describe("samples of the depth in each cell (default: one every 5 km/s, up to 16, and one in each pixel)"),
  bundles: z.int().min(2).max(64).default(4).describe("errors come from this many bundles of skewers along each side"),
});

export type P1dOptions = z.input<typeof p1dOptions>;
export type CheckedP1dOptions = z.output<typeof p1dOptions>;

export const rescalesTemperature = ({ t0, gamma }: CheckedP1dOptions): boolean => (t0 ?? gamma) !== undefined;

/** Refuses options that contradict each other. */
export function checkP1dOptions(options: CheckedP1dOptions): void {
  const { meanFlux, tauEff, fluxTable, meanFluxes, tauFactors, kEdges = [] } = options;
  checkTarget(options);
  checkFitRange(options);
  if (meanFluxes && (meanFlux ?? tauEff ?? fluxTable ?? tauFactors) !== undefined)
    throw new InputError("a list of mean fluxes takes the place of any other target, and of factors on it; give one");
  const fall = kEdges.findIndex((edge, n) => edge <= kEdges[n - 1]);
  if (fall > 0) throw new InputError(`the edges of k must rise, but ${kEdges[fall]} follows ${kEdges[fall - 1]}`);
}
