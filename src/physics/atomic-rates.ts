/**
 * Rate coefficients of hydrogen and helium in cgs units, for T in kelvin: the set of Nyx (Lukic et al. 2015).
 * Each multiplies the electron density and the density of the species that it names.
 */
import { cbrt, exp, exp10, log, log10, polynomial, pow, recordOf, type Table } from "../kernel/index.ts";

const COLUMNS = [
  "recombineHII",
  "recombineHeII",
  "recombineHeIII",
  "ionizeHI",
  "ionizeHeI",
  "ionizeHeII",
  "coolHI",
  "coolHII",
  "coolHeI",
  "coolHeII",
  "coolHeIII",
] as const;

export type AtomicRate = (typeof COLUMNS)[number];

/** Radiative recombination in cm^3/s, in the form of Verner & Ferland 1996. */
function recombination(T: number, scale: number, b: number, low: number, high: number): number {
  const x = Math.sqrt(T / low);
  const y = Math.sqrt(T / high);
  return scale / (x * pow(1 + x, 1 - b) * pow(1 + y, 1 + b));
}

/** Collisional ionisation in cm^3/s, in the form of Voronov 1997. */
function ionization(T: number, energyEv: number, scale: number, p: number, x: number, k: number): number {
  const u = (11604.5 * energyEv) / T;
  return (scale * (1 + p * Math.sqrt(u)) * pow(u, k) * exp(-u)) / (x + u);
}

/** Free-free emission of an ion of charge Z in erg cm^3/s (Shapiro & Kang 1987). */
function freeFree(T: number, charge: number): number {
  const theta = T / (charge * charge);
  const gaunt = theta <= 3.2e5 ? 0.79464 + 0.1243 * log10(theta) : 2.13164 - 0.124 * log10(theta);
  return 1.426e-27 * Math.sqrt(T) * charge * charge * gaunt;
}

/** Excitation and ionisation of H I (Scholz & Walters 1991): polynomials in ln T, below and above 1e5 K. */
const HI_COOL = [213.7913, -113.9492, 25.06062, -2.762755, 0.1515352, -3.290382e-3];
const HI_HOT = [271.25446, -98.019455, 14.00728, -0.9780842, 3.356289e-2, -4.553323e-4];

/** Above 1e9 K nothing recombines, and only free-free emission cools. */
function fullyIonized(T: number): Record<AtomicRate, number> {
  const distance = 5.5 - log10(T);
  const emission = 1.42e-27 * Math.sqrt(T) * (1.1 + 0.34 * exp((-distance * distance) / 3));
  return {
    ...atomicRates(1e9),
    ...recordOf(["recombineHII", "recombineHeII", "recombineHeIII"], () => 0),
    coolHII: emission,
    coolHeIII: 4 * emission,
  };
}

function atomicRates(T: number): Record<AtomicRate, number> {
  if (T > 1e9) return fullyIonized(T);
  const root = Math.sqrt(T);
  const lnT = log(T);
  const dielectronic = (exp(-4.7e5 / T) * (1 + 0.3 * exp(-9.4e4 / T))) / (T * root);
  const damping = 1 / (1 + Math.sqrt(T / 5e7));
  const radiativeHeII =
    T <= 1e6
      ? recombination(T, 3.294e-11, 0.691, 15.54, 3.676e7)
      : recombination(T, 9.356e-10, 0.7892, 4.266e-2, 4.677e6);
  const collisionsHeII = 5.54e-17 * pow(T, -0.397) * exp(-473638 / T) + 4.95e-22 * root * exp(-631515 / T);
  return {
    recombineHII: recombination(T, 7.982e-11, 0.748, 3.148, 7.036e5),
    recombineHeII: radiativeHeII + 1.9e-3 * dielectronic,
    recombineHeIII: recombination(T, 1.891e-10, 0.7524, 9.37, 2.774e6),
    ionizeHI: ionization(T, 13.6, 2.91e-8, 0, 0.232, 0.39),
    ionizeHeI: ionization(T, 24.6, 1.75e-8, 0, 0.18, 0.35),
    ionizeHeII: ionization(T, 54.4, 2.05e-9, 1, 0.265, 0.25),
    coolHI: 1e-20 * exp(polynomial(lnT, T <= 1e5 ? HI_COOL : HI_HOT) - 1.18415e5 / T),
    // Helium's collisions and all recombination cooling follow Black 1981.
    coolHII: 2.851e-27 * root * (5.914 - lnT / 2 + 0.01184 * cbrt(T)) + freeFree(T, 1),
    coolHeI: 9.38e-22 * root * exp(-285335.4 / T) * damping,
    coolHeII: collisionsHeII * damping + 1.55e-26 * pow(T, 0.3647) + 1.24e-13 * dielectronic + freeFree(T, 1),
    coolHeIII: 1.14e-26 * root * (6.607 - lnT / 2 + 7.459e-3 * cbrt(T)) + freeFree(T, 2),
  };
}

/** Nyx's spacing, carried on from 1e9 K to 1e12 K. The table starts at 1 K. */
export const ROWS_PER_DECADE = 2000 / 9;

export const RATE_TABLE: Table<AtomicRate> = {
  rows: 2668,
  columns: COLUMNS,
  entry(row) {
    const rates = atomicRates(exp10(row / ROWS_PER_DECADE));
    // Products of such values would be subnormal, which many processors handle a hundred times more slowly.
    return recordOf(COLUMNS, (name) => (rates[name] < 1e-100 ? 0 : rates[name]));
  },
};
