// Hydrogen and helium in equilibrium, straight from the published rates: no table, no secants, none of the product.
import { bisect } from "../support/numbers.js";

const { exp, log, log10, sqrt, cbrt } = Math;
const PROTON_G = 1.672621e-24;
const BOLTZMANN = 1.38064852e-16;
const SUN_G = 1.98848e33;
const MPC_CM = 3.0856776e24;

/** Of baryons, in solar masses per comoving Mpc^3, for Omega_b = 0.045 and h = 0.71. */
export const MEAN_DENSITY = 6.296e9;

const NO_PHOTONS = { photoHI: 0, photoHeI: 0, photoHeII: 0, heatHI: 0, heatHeI: 0, heatHeII: 0 };
const BRIGHT = { photoHI: 8e-13, photoHeI: 5e-13, photoHeII: 5e-15, heatHI: 5e-24, heatHeI: 6e-24, heatHeII: 1.6e-25 };

/** The background is `brightness` times one typical of z = 3. */
export const environmentAt = (redshift, brightness) => ({
  gamma: 5 / 3,
  hydrogenFraction: 0.76,
  scaleFactor: 1 / (1 + redshift),
  ...Object.fromEntries(Object.keys(NO_PHOTONS).map((name) => [name, brightness * BRIGHT[name]])),
});

const heliumOf = ({ hydrogenFraction: X }) => (1 - X) / (4 * X);
const hydrogenOf = (world, density) =>
  (world.hydrogenFraction * density * SUN_G) / (MPC_CM * world.scaleFactor) ** 3 / PROTON_G;

export const kelvinPerEnergy = (world, electrons) =>
  ((world.gamma - 1) * (1 + 4 * heliumOf(world)) * PROTON_G * 1e10) / (1 + heliumOf(world) + electrons) / BOLTZMANN;

const dielectronic = (T) => T ** -1.5 * exp(-4.7e5 / T) * (1 + 0.3 * exp(-9.4e4 / T));

function abundances(world, density, T, electrons) {
  const verner = (A, b, T0, T1) => A / (sqrt(T / T0) * (1 + sqrt(T / T0)) ** (1 - b) * (1 + sqrt(T / T1)) ** (1 + b));
  const voronov = (U, A, P, B, K) => (A * (1 + P * sqrt(U)) * U ** K * exp(-U)) / (B + U);
  const perEv = 11604.5 / T;
  const n = electrons * hydrogenOf(world, density);
  const upHI = voronov(13.6 * perEv, 2.91e-8, 0, 0.232, 0.39) + world.photoHI / n;
  const upHeI = voronov(24.6 * perEv, 1.75e-8, 0, 0.18, 0.35) + world.photoHeI / n;
  const upHeII = voronov(54.4 * perEv, 2.05e-9, 1, 0.265, 0.25) + world.photoHeII / n;
  const downHII = verner(7.982e-11, 0.748, 3.148, 7.036e5);
  const downHeII =
    (T <= 1e6 ? verner(3.294e-11, 0.691, 15.54, 3.676e7) : verner(9.356e-10, 0.7892, 4.266e-2, 4.677e6)) +
    1.9e-3 * dielectronic(T);
  const second = upHeI / downHeII;
  const third = upHeII / verner(1.891e-10, 0.7524, 9.37, 2.774e6);
  const HeI = heliumOf(world) / (1 + second + second * third);
  const HI = downHII / (upHI + downHII);
  return { HI, HII: (HI * upHI) / downHII, HeI, HeII: HeI * second, HeIII: HeI * second * third };
}

/** For T up to 1e9 K. Heating and cooling are de/dt in Nyx's units. */
export function referenceEquilibrium(world, density, energy) {
  const temperatureWith = (electrons) => energy * kelvinPerEnergy(world, electrons);
  const excess = (electrons) => {
    const { HII, HeII, HeIII } = abundances(world, density, temperatureWith(electrons), electrons);
    return HII + HeII + 2 * HeIII - electrons;
  };
  const electrons = bisect(excess, 0, 1 + 2 * heliumOf(world));
  const temperature = temperatureWith(electrons);
  const x = abundances(world, density, temperature, electrons);
  const cmb = 2.725 / world.scaleFactor;
  const compton = 1.01765467e-37 * cmb ** 4 * (temperature - cmb);
  const unit = (world.hydrogenFraction / PROTON_G) * (MPC_CM / 1e15);
  return {
    electrons,
    temperature,
    neutralHydrogen: x.HI * hydrogenOf(world, density),
    heating: unit * (x.HI * world.heatHI + x.HeI * world.heatHeI + x.HeII * world.heatHeII),
    cooling: unit * electrons * (hydrogenOf(world, density) * emission(temperature, x) + compton),
  };
}

function emission(T, x) {
  const L = log(T);
  const s = 1 / (1 + sqrt(T / 5e7));
  const fit =
    T <= 1e5
      ? [213.7913, -113.9492, 25.06062, -2.762755, 0.1515352, -3.290382e-3]
      : [271.25446, -98.019455, 14.00728, -0.9780842, 3.356289e-2, -4.553323e-4];
  const gaunt = (t) => (t <= 3.2e5 ? 0.79464 + 0.1243 * log10(t) : 2.13164 - 0.124 * log10(t));
  return (
    x.HI * 1e-20 * exp(fit.reduce((total, c, k) => total + c * L ** k, -1.18415e5 / T)) +
    x.HeI * 9.38e-22 * sqrt(T) * exp(-285335.4 / T) * s +
    x.HeII * (5.54e-17 * T ** -0.397 * exp(-473638 / T) + 4.95e-22 * sqrt(T) * exp(-631515 / T)) * s +
    x.HII * 2.851e-27 * sqrt(T) * (5.914 - L / 2 + 0.01184 * cbrt(T)) +
    x.HeII * (1.55e-26 * T ** 0.3647 + 1.24e-13 * dielectronic(T)) +
    x.HeIII * 1.14e-26 * sqrt(T) * (6.607 - L / 2 + 7.459e-3 * cbrt(T)) +
    1.426e-27 * sqrt(T) * ((x.HII + x.HeII) * gaunt(T) + 4 * x.HeIII * gaunt(T / 4))
  );
}
