/**
 * The linear matter spectrum of dark matter and baryons, from the fit of Eisenstein & Hu (1998), ApJ 496, 605,
 * acoustic oscillations included. Lengths are in Mpc and wavenumbers in 1/Mpc, with no factor of h.
 */
import type { CosmologyParameters } from "../amr/index.ts";
import { cbrt, cosPi, exp, log, pow, sinPi } from "../kernel/index.ts";

export interface PrimordialSpectrum {
  /** Today's r.m.s. linear contrast in spheres of radius 8 / h Mpc. */
  readonly sigma8: number;
  readonly spectralIndex: number;
  /** If the dark matter is a warm thermal relic, the mass of its particles in keV. */
  readonly warmMass?: number;
}

type OfWavenumber = (k: number) => number;

const square = (x: number): number => x * x;
const cube = (x: number): number => x * x * x;

/** The microwave background's temperature, 2.725 K, in the fit's unit of 2.7 K, squared. */
const THETA_SQUARED = square(2.725 / 2.7);

/** Today's power in Mpc^3, A k^n T(k)^2. */
export function linearSpectrum(
  cosmology: CosmologyParameters,
  { sigma8, spectralIndex, warmMass }: PrimordialSpectrum,
): (k: number) => number {
  const cold = transferFunction(cosmology);
  const streaming = warmMass === undefined ? () => 1 : freeStreaming(cosmology, warmMass);
  const transfer = (k: number): number => cold(k) * streaming(k);
  const shape = (k: number): number => (k > 0 ? pow(k, spectralIndex) * square(transfer(k)) : 0);
  const amplitude = square(sigma8) / topHatVariance(shape, 8 / cosmology.h);
  return (k) => amplitude * shape(k);
}

/**
 * The warm transfer function over the cold one, [1 + (alpha k)^(2 nu)]^(-5 / nu), from the fit of Viel et al. (2005),
 * Phys. Rev. D 71, 063534, equations 6 and 7. All matter but the baryons is warm.
 */
export function freeStreaming({ omegaMatter, omegaBaryon, h }: CosmologyParameters, mass: number): OfWavenumber {
  const nu = 1.12;
  const alpha = (0.049 * pow(mass, -1.11) * pow((omegaMatter - omegaBaryon) / 0.25, 0.11) * pow(h / 0.7, 1.22)) / h;
  return (k) => pow(1 + pow(alpha * k, 2 * nu), -5 / nu);
}

/** What the fit needs to know of the universe before the baryons came free of the photons, at the drag epoch. */
interface EarlyUniverse {
  /** Omega h^2. */
  readonly matter: number;
  readonly baryons: number;
  /** The wavenumber that enters the horizon when matter and radiation are equal. */
  readonly kEquality: number;
  readonly soundHorizon: number;
  /** At the drag epoch: the ratio of baryon to photon momentum density, and the expansion since equality. */
  readonly loadAtDrag: number;
  readonly expansionToDrag: number;
}

function transferFunction({ omegaMatter, omegaBaryon, h }: CosmologyParameters): OfWavenumber {
  const universe = earlyUniverse(omegaMatter * h * h, omegaBaryon * h * h);
  if (omegaBaryon === 0) return (k) => pressureless(k / universe.kEquality, 1, 1);
  const cold = coldTransfer(universe);
  const baryonic = baryonTransfer(universe);
  const fraction = omegaBaryon / omegaMatter;
  return (k) => fraction * baryonic(k) + (1 - fraction) * cold(k);
}

function earlyUniverse(matter: number, baryons: number): EarlyUniverse {
  const kEquality = (0.0746 * matter) / THETA_SQUARED;
  const b1 = 0.313 * pow(matter, -0.419) * (1 + 0.607 * pow(matter, 0.674));
  const b2 = 0.238 * pow(matter, 0.223);
  // Both epochs are given as 1 + z.
  const equality = (2.5e4 * matter) / square(THETA_SQUARED);
  const drag = 1 + ((1291 * pow(matter, 0.251)) / (1 + 0.659 * pow(matter, 0.828))) * (1 + b1 * pow(baryons, b2));
  const [loadAtDrag, loadAtEquality] = [drag, equality].map((at) => (31500 * baryons) / square(THETA_SQUARED) / at);
  const growth = (Math.sqrt(1 + loadAtDrag) + Math.sqrt(loadAtDrag + loadAtEquality)) / (1 + Math.sqrt(loadAtEquality));
  const soundHorizon = (2 / (3 * kEquality)) * Math.sqrt(6 / loadAtEquality) * log(growth);
  return { matter, baryons, kEquality, soundHorizon, loadAtDrag, expansionToDrag: equality / drag };
}

/** The transfer function of matter without pressure, at k / kEquality, suppressed by alpha and shifted by beta. */
function pressureless(relativeK: number, alpha: number, beta: number): number {
  const q = relativeK / 13.41;
  const logarithm = log(Math.E + 1.8 * beta * q);
  return logarithm / (logarithm + (14.2 / alpha + 386 / (1 + 69.9 * pow(q, 1.08))) * q * q);
}

/** Inside the sound horizon, baryons that cannot fall in slow the growth of dark matter. */
function coldTransfer({ matter, baryons, kEquality, soundHorizon }: EarlyUniverse): OfWavenumber {
  const fraction = baryons / matter;
  const a1 = pow(46.9 * matter, 0.67) * (1 + pow(32.1 * matter, -0.532));
  const a2 = pow(12 * matter, 0.424) * (1 + pow(45 * matter, -0.582));
  const alpha = pow(a1, -fraction) * pow(a2, -cube(fraction));
  const b1 = 0.944 / (1 + pow(458 * matter, -0.708));
  const beta = 1 / (1 + b1 * (pow(1 - fraction, pow(0.395 * matter, -0.0266)) - 1));
  return (k) => {
    const outside = 1 / (1 + square(square((k * soundHorizon) / 5.4)));
    return outside * pressureless(k / kEquality, 1, beta) + (1 - outside) * pressureless(k / kEquality, alpha, beta);
  };
}

/** Sound waves, damped below the Silk scale, with their first nodes shifted. */
function baryonTransfer(universe: EarlyUniverse): OfWavenumber {
  const { matter, baryons, kEquality, soundHorizon, loadAtDrag, expansionToDrag: y } = universe;
  const fraction = baryons / matter;
  const root = Math.sqrt(1 + y);
  const suppression = y * (-6 * root + (2 + 3 * y) * log((root + 1) / (root - 1)));
  const alpha = 2.07 * kEquality * soundHorizon * pow(1 + loadAtDrag, -0.75) * suppression;
  const beta = 0.5 + fraction + (3 - 2 * fraction) * Math.sqrt(square(17.2 * matter) + 1);
  const nodeShift = 8.41 * pow(matter, 0.435);
  const kSilk = 1.6 * pow(baryons, 0.52) * pow(matter, 0.73) * (1 + pow(10.4 * matter, -0.95));
  return (k) => {
    const ks = k * soundHorizon;
    const phase = ks / cbrt(1 + cube(nodeShift / ks));
    const outside = pressureless(k / kEquality, 1, 1) / (1 + square(ks / 5.2));
    const inside = (alpha / (1 + cube(beta / ks))) * exp(-pow(k / kSilk, 1.4));
    return ((outside + inside) * sinPi(phase / Math.PI)) / phase;
  };
}

/** The integral below runs over ln(k R) from about k R = 1e-5 to 1e3, beyond which it would gain under 1e-8. */
const LEAST_LOG_X = -12;
const GREATEST_LOG_X = 7;

/** sigma^2 = integral of k^3 P W^2 / (2 pi^2) over ln k, with W = 3 (sin x - x cos x) / x^3 and x = k R. */
export function topHatVariance(power: OfWavenumber, radius: number, steps = 8192): number {
  const step = (GREATEST_LOG_X - LEAST_LOG_X) / steps;
  let sum = 0;
  for (let n = 0; n < steps; n++) {
    const x = exp(LEAST_LOG_X + (n + 0.5) * step);
    const window = x < 0.01 ? 1 - (x * x) / 10 : (3 * (sinPi(x / Math.PI) - x * cosPi(x / Math.PI))) / cube(x);
    sum += cube(x / radius) * power(x / radius) * square(window);
  }
  return (sum * step) / (2 * square(Math.PI));
}
