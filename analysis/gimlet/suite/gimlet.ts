/** All that Gimlet measures (Friesen et al. 2016, section 4.2), with the gas's derived fields made once. */
import type { Snapshot, SnapshotHeader } from "../../../src/amr/index.ts";
import { checkOptions } from "../../../src/task/index.ts";
import type { Gas } from "../igm/gas.ts";
import { DARK_MATTER, NEUTRAL_HYDROGEN } from "../igm/recipes.ts";
import { absorbingGas, type LymanAlpha, measureForest, type Skewers } from "../lya/lya.ts";
import { type Pdf, pdf } from "../pdf.ts";
import { checkFitRange, measureTemperatureDensity, type TemperatureDensity } from "../thermal/temperature-density.ts";
import { type DensitySpectra, densitySpectra } from "./density-spectra.ts";
import { type CheckedGimletOptions, type GimletOptions, gimletOptions } from "./options.ts";

/** Gimlet's bins, all logarithmic. */
const PDFS = {
  baryon: { field: "density", relative: true, bins: 400, min: 1e-2, max: 1e5 },
  darkMatter: { field: DARK_MATTER, relative: true, bins: 200, min: 1e-5, max: 1e5 },
  matter: { field: `density+${DARK_MATTER}`, relative: true, bins: 200, min: 1e-3, max: 1e5 },
  neutralHydrogen: { field: NEUTRAL_HYDROGEN, bins: 200, min: 1e-13, max: 1e-5 },
  temperature: { field: "Temp", bins: 400, min: 1e3, max: 1e8 },
};

export interface Gimlet {
  readonly lya: LymanAlpha;
  readonly temperatureDensity: TemperatureDensity;
  /** Those with dark matter are absent if there is none. */
  readonly pdfs: Readonly<
    Record<"baryon" | "neutralHydrogen" | "temperature", Pdf> & Partial<Record<keyof typeof PDFS, Pdf>>
  >;
  readonly spectra: DensitySpectra;
}

/** Collective. The result is on every rank. `visit` is that of `lymanAlpha`. */
export function gimlet(snapshot: Snapshot, options: GimletOptions = {}, visit?: (skewers: Skewers) => void): Gimlet {
  const checked = checkOptions(gimletOptions, options);
  const gas = gasForSuite(snapshot, checked);
  return measureAll(gas, gas.viewOf(snapshot), checked, visit);
}

const hasDarkMatter = ({ attributes }: SnapshotHeader, options: CheckedGimletOptions): boolean =>
  options.darkMatter && (options.darkMatterField !== undefined || attributes.matterField !== "density");

/** Checks the options against the header. */
export function gasForSuite(header: SnapshotHeader, options: CheckedGimletOptions): Gas {
  checkFitRange(options);
  return absorbingGas(header, options, hasDarkMatter(header, options) ? ["density", DARK_MATTER] : ["density"]);
}

/** Collective. */
export function measureAll(
  gas: Gas,
  view: Snapshot,
  options: CheckedGimletOptions,
  visit?: (skewers: Skewers) => void,
): Gimlet {
  const { weight, edges } = options;
  const dark = hasDarkMatter(view, options);
  const lya = measureForest(gas, view, options, visit);
  const spectra = densitySpectra(view, dark, options);
  const fixed = <Range>(range: Range): Range | undefined => (edges === "gimlet" ? range : undefined);
  const pdfs = Object.entries(PDFS)
    .filter(([, { field }]) => dark || !field.includes(DARK_MATTER))
    .map(([name, { min, max, ...rest }]) => [name, pdf(view, { ...rest, ...fixed({ min, max }), log: true, weight })]);
  const { baryon, temperature } = PDFS;
  const temperatureDensity = measureTemperatureDensity(gas, view, {
    ...options,
    bins: baryon.bins,
    ...fixed({
      minDensity: baryon.min,
      maxDensity: baryon.max,
      minTemperature: temperature.min,
      maxTemperature: temperature.max,
    }),
  });
  return { lya, temperatureDensity, pdfs: Object.fromEntries(pdfs), spectra };
}
