import { z } from "zod";
import type { Snapshot, SnapshotHeader } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import type { Meta } from "../../../src/io/index.ts";
import { checkOptions } from "../../../src/task/index.ts";
import { type BinChoices, checkBinChoices } from "../bins.ts";
import { Gas } from "../igm/gas.ts";
import { sourceOptions } from "../igm/options.ts";
import { binsFor } from "../pdf.ts";
import { requireMass, weightOptions } from "../weights.ts";
import { FIT_METHOD, fitThermalLaw, type ThermalFit } from "./fit.ts";
import { jointHistogram } from "./joint-histogram.ts";

const positive = z.number().gt(0);

export const fitOptions = z.object({
  fitMin: positive.default(0.3).describe("the least density / mean in the fit for T0 and gamma"),
  fitMax: positive.default(3).describe("the greatest"),
});

const jointPdfOptions = fitOptions.extend({
  bins: z.number().int().min(1).max(1000).default(100).describe("the number of bins along each axis"),
  minDensity: positive.optional().describe("the lowest edge, as a multiple of the mean (default: from the data)"),
  maxDensity: positive.optional().describe("the highest edge"),
  minTemperature: positive.optional().describe("the lowest edge, in K (default: from the data)"),
  maxTemperature: positive.optional().describe("the highest edge"),
  weight: weightOptions.shape.weight,
});

export const temperatureDensityOptions = jointPdfOptions.extend(sourceOptions.shape);

export type TemperatureDensityOptions = z.input<typeof temperatureDensityOptions>;
type JointPdfOptions = z.output<typeof jointPdfOptions>;

export interface TemperatureDensity {
  readonly conventions: Readonly<Record<string, Meta>> & JointPdfConventions;
  readonly fit: ThermalFit;
  /** Of density / mean, and in kelvin. Both are spaced logarithmically. */
  readonly densityEdges: number[];
  readonly temperatureEdges: number[];
  /** From here on, an entry for each bin that holds a cell. These two are its place along each axis. */
  readonly densityBin: number[];
  readonly temperatureBin: number[];
  readonly count: number[];
  /** Of the volume or mass of all cells that are finite. */
  readonly fraction: number[];
  /** Per unit of density / mean, and per kelvin. */
  readonly pdf: number[];
  /** How many cells are in no bin. */
  readonly outside: number;
  readonly nonFinite: number;
}

type JointPdfConventions = Pick<JointPdfOptions, "weight" | "fitMin" | "fitMax"> & { readonly meanDensity: number };

/** Collective. The joint PDF of the gas's density and temperature, and the power law between them, on every rank. */
export function temperatureDensity(snapshot: Snapshot, options: TemperatureDensityOptions = {}): TemperatureDensity {
  const checked = checkOptions(temperatureDensityOptions, options);
  const gas = gasForThermalState(snapshot, checked);
  return measureTemperatureDensity(gas, gas.viewOf(snapshot), checked);
}

/** Checks the options against the header. */
export function gasForThermalState(header: SnapshotHeader, options: z.output<typeof temperatureDensityOptions>): Gas {
  choicesOf(options).forEach(checkBinChoices);
  checkFitRange(options);
  return new Gas(header, options, ["density", "Temp"]);
}

export function checkFitRange({ fitMin, fitMax }: z.output<typeof fitOptions>): void {
  if (fitMin >= fitMax)
    throw new InputError(`the fit's least density, ${fitMin}, must be below its greatest, ${fitMax}`);
}

const choicesOf = (options: JointPdfOptions): BinChoices[] => [
  { bins: options.bins, min: options.minDensity, max: options.maxDensity, log: true },
  { bins: options.bins, min: options.minTemperature, max: options.maxTemperature, log: true },
];

/** Collective. `temperatureDensity` on a view of the gas that other statistics may share. */
export function measureTemperatureDensity(gas: Gas, view: Snapshot, options: JointPdfOptions): TemperatureDensity {
  const { weight, fitMin, fitMax } = options;
  const [across, up] = ["density", "Temp"].map((field, n) => ({
    field,
    ...binsFor(view, field, n === 0, choicesOf(options)[n]),
  }));
  if (weight === "mass") requireMass(view, "density");
  const {
    x,
    y,
    count,
    weight: weights,
    allWeight,
    outside,
    nonFinite,
  } = jointHistogram(view, across, up, weight === "mass" ? "density" : undefined);
  const [densityEdges, temperatureEdges] = [across, up].map(({ bins }) => [...bins.edges]);
  const inBins = weights.reduce((sum, part) => sum + part, 0);
  const areaOf = (n: number): number =>
    (densityEdges[x[n] + 1] - densityEdges[x[n]]) * (temperatureEdges[y[n] + 1] - temperatureEdges[y[n]]);
  return {
    conventions: {
      weight,
      meanDensity: across.divisor,
      fitMin,
      fitMax,
      ...gas.conventions,
      bins: "[low, high), the last one closed; empty ones are left out",
      pdf: `${weight} in the bin / (${weight} in all bins * the bin's width in density / mean * its width in K)`,
      fit: `T = T0 (density / mean)^(gamma - 1): ${FIT_METHOD}`,
    },
    fit: fitThermalLaw(view, across.divisor, fitMin, fitMax),
    densityEdges,
    temperatureEdges,
    densityBin: x,
    temperatureBin: y,
    count,
    fraction: weights.map((part) => part / allWeight),
    pdf: weights.map((part, n) => part / inBins / areaOf(n)),
    outside,
    nonFinite,
  };
}
