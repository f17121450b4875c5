import type { Snapshot } from "../../../src/amr/index.ts";
import { DARK_MATTER, NEUTRAL_HYDROGEN } from "../igm/recipes.ts";
import { type Contrast, contrastOf, coveringLevel, measureSpectra, type Spectrum } from "../spectra/index.ts";
import type { CheckedGimletOptions } from "./options.ts";

/** Those with dark matter are absent if there is none. */
export interface DensitySpectra {
  readonly baryon: Spectrum;
  readonly darkMatter?: Spectrum;
  readonly matter?: Spectrum;
  readonly neutralHydrogen: Spectrum;
  readonly baryonDarkMatter?: Spectrum;
}

/** Collective. Five spectra from three transforms. */
export function densitySpectra(view: Snapshot, hasDarkMatter: boolean, options: CheckedGimletOptions): DensitySpectra {
  const { shells, window, shotNoise, fftEngine } = options;
  const grid = coveringLevel(view, options.level);
  const { level } = grid;
  const densityOf = (name: string): Contrast => ({ ...contrastOf(view, name, level), contrast: true });
  const [gas, neutral] = ["density", NEUTRAL_HYDROGEN].map(densityOf);
  const dark = hasDarkMatter ? { ...densityOf(DARK_MATTER), window } : undefined;
  const requests = [
    { field: neutral },
    { field: gas },
    ...(dark
      ? [
          { field: dark, shotNoise },
          { field: gas, cross: dark },
        ]
      : []),
  ];
  const [neutralHydrogen, baryon, darkMatter, baryonDarkMatter] = measureSpectra(
    { geometry: view.levels[level].geometry, attributes: view.attributes, fftEngine },
    requests.map((request) => ({ ...request, shells })),
  ).map((spectrum) => ({ ...spectrum, conventions: { ...spectrum.conventions, ...grid } }));
  if (!dark) return { baryon, neutralHydrogen };
  return {
    baryon,
    darkMatter,
    matter: matterFrom(baryon, darkMatter, baryonDarkMatter),
    neutralHydrogen,
    baryonDarkMatter,
  };
}

/**
 * The contrast of all matter is b d_gas + c d_dark, for shares b and c of the mass, so P = b^2 P_gas + 2 b c P_cross +
 * c^2 P_dark. That saves a transform, and keeps the particles' window and shot noise off the gas, which has neither.
 */
function matterFrom(gas: Spectrum, dark: Spectrum, cross: Spectrum): Spectrum {
  const mean = gas.conventions.mean + dark.conventions.mean;
  const b = gas.conventions.mean / mean;
  const c = dark.conventions.mean / mean;
  const combined = (value: (spectrum: Spectrum, bin: number) => number): number[] =>
    gas.k.map((_, bin) => b * b * value(gas, bin) + 2 * b * c * value(cross, bin) + c * c * value(dark, bin));
  const measured = ({ power, shotNoise }: Spectrum, bin: number): number => power[bin] + (shotNoise?.[bin] ?? 0);
  const whole = combined(measured);
  return {
    ...dark,
    conventions: {
      ...dark.conventions,
      field: `density+${DARK_MATTER}`,
      mean,
      corrections: `in the dark matter's part alone: ${dark.conventions.corrections}`,
    },
    power: combined(({ power }, bin) => power[bin]),
    ...(dark.shotNoise && { shotNoise: combined(({ shotNoise }, bin) => shotNoise?.[bin] ?? 0) }),
    ...(dark.kWeighted && {
      kWeighted: combined((one, bin) => measured(one, bin) * (one.kWeighted?.[bin] || 0)).map(
        (moment, bin) => moment / whole[bin],
      ),
    }),
  };
}
