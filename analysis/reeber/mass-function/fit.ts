/** Published mass functions, with the parameters that the package Colossus lists for them. */
import type { CosmologyParameters } from "../../../src/amr/index.ts";
import { cbrt, exp, exp10, log, log10, pow } from "../../../src/kernel/index.ts";
import { Cosmology, linearSpectrum, topHatVariance } from "../../../src/physics/index.ts";

export interface FitParameters extends Omit<CosmologyParameters, "omegaRadiation"> {
  readonly redshift: number;
  readonly sigma8: number;
  readonly spectralIndex: number;
}

export interface Fit {
  /** For a legend. */
  readonly label: string;
  /** For headers. */
  readonly definitions: Readonly<Record<"source" | "formula" | "sigma" | "spectrum" | "calibrated", string>>;
  /** The f of dn = f (mean / M) d ln(1 / sigma). */
  multiplicity(sigma: number): number;
}

const VARIANCE_DEFINITIONS = {
  sigma: "linear rms contrast, at this redshift, in spheres that hold M at the field's mean; lengths in comoving Mpc",
  spectrum: "Eisenstein & Hu (1998), cold dark matter, flat; no correction for the size of the box",
};

export const WATSON_FIT: Fit = {
  label: "Watson et al. 2013, FoF",
  definitions: {
    source: "Watson et al. (2013), MNRAS 433, 1230, equation 12: friends-of-friends groups, linking length 0.2",
    formula: "dn = f (mean / M) d ln(1 / sigma), f = 0.282 ((1.406 / sigma)^2.163 + 1) exp(-1.21 / sigma^2)",
    ...VARIANCE_DEFINITIONS,
    calibrated: "for 0.27 < sigma < 1.73",
  },
  multiplicity: (sigma) => 0.282 * (pow(1.406 / sigma, 2.163) + 1) * exp(-1.21 / (sigma * sigma)),
};

/** The overdensity, in units of the mean of matter, and its A, a, b and c at z = 0. */
const TINKER_TABLE = [
  [200, 0.186, 1.47, 2.57, 1.19],
  [300, 0.2, 1.52, 2.25, 1.27],
  [400, 0.212, 1.56, 2.05, 1.34],
  [600, 0.218, 1.61, 1.87, 1.45],
  [800, 0.248, 1.87, 1.59, 1.58],
  [1200, 0.255, 2.13, 1.51, 1.8],
  [1600, 0.26, 2.3, 1.46, 1.97],
  [2400, 0.26, 2.53, 1.44, 2.24],
  [3200, 0.26, 2.66, 1.41, 2.44],
];

/** For spheres of `overdensity` times the mean of matter, from 200. Undefined beyond the table. */
export function tinkerFit(overdensity: number, redshift: number): Fit | undefined {
  const row = TINKER_TABLE.findIndex(([tabulated], n) => n > 0 && tabulated >= overdensity);
  if (row < 0) return undefined;
  const [below, above] = TINKER_TABLE.slice(row - 1);
  const fraction = (overdensity - below[0]) / (above[0] - below[0]);
  const today = below.map((value, n) => value + fraction * (above[n] - value)).slice(1);
  const exponents = [-0.14, -0.06, -exp10(-pow(0.75 / log10(overdensity / 75), 1.2)), 0];
  const [amplitude, a, b, c] = today.map((value, n) => value * pow(1 + redshift, exponents[n]));
  const [shownAmplitude, shownA, shownB, shownC] = [amplitude, a, b, c].map((value) => value.toPrecision(4));
  return {
    label: "Tinker et al. 2008",
    definitions: {
      source: `Tinker et al. (2008), ApJ 688, 709, equations 3 to 8: spheres of ${overdensity.toFixed(0)} times the mean density`,
      formula: `dn = f (mean / M) d ln(1 / sigma), f = ${shownAmplitude} ((${shownB} / sigma)^${shownA} + 1) exp(-${shownC} / sigma^2)`,
      ...VARIANCE_DEFINITIONS,
      calibrated: "for z up to 2.5",
    },
    multiplicity: (sigma) => amplitude * (pow(b / sigma, a) + 1) * exp(-c / (sigma * sigma)),
  };
}

/** All that the expected counts depend on. */
export interface Prediction {
  readonly fit: Fit;
  readonly parameters: FitParameters;
  readonly meanDensity: number;
}

/** In ln M. Panels this narrow give a bin's count to about 0.1%. */
const WIDEST_PANEL = 0.12;

/** Enough for sigma to 1e-5. */
const VARIANCE_STEPS = 512;

/** For each bin between the edges: the halos in a unit of volume, and sigma at the geometric mean of its edges. */
export function fitOverBins(
  edges: readonly number[],
  { fit, parameters, meanDensity }: Prediction,
): { density: number; sigma: number }[] {
  const cosmology = { ...parameters, omegaRadiation: 0 };
  const power = linearSpectrum(cosmology, parameters);
  const growth = new Cosmology(cosmology).growth(1 / (1 + parameters.redshift)).factor;
  const nodeAt = (mass: number): { sigma: number; integrand: number } => {
    const radius = cbrt((3 * mass) / (4 * Math.PI * meanDensity));
    const sigma = growth * Math.sqrt(topHatVariance(power, radius, VARIANCE_STEPS));
    return { sigma, integrand: (fit.multiplicity(sigma) * meanDensity) / mass };
  };
  return edges.slice(1).map((high, bin) => {
    const width = log(high / edges[bin]);
    const panels = 2 * Math.ceil(width / (2 * WIDEST_PANEL));
    const nodes = Array.from({ length: panels + 1 }, (_, n) => nodeAt(edges[bin] * exp((width * n) / panels)));
    const parts = nodes
      .slice(1)
      .map((end, n) => log(nodes[n].sigma / end.sigma) * logarithmicMean(nodes[n].integrand, end.integrand));
    return { density: parts.reduce((sum, part) => sum + part), sigma: nodes[panels / 2].sigma };
  });
}

/** The mean of the exponential that passes through two values: the integrand falls too fast for a straight line. */
const logarithmicMean = (a: number, b: number): number => (a > 0 && b > 0 && a !== b ? (a - b) / log(a / b) : b);
