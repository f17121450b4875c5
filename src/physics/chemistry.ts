/** Optically thin hydrogen and helium in ionisation equilibrium. Abundances are per hydrogen nucleus. */
import {
  abs,
  type Cell,
  clamp,
  floor,
  iterate,
  type Lane,
  type Lanes,
  logOfPositive,
  max,
  min,
  recordOf,
} from "../kernel/index.ts";
import { type AtomicRate, RATE_TABLE, ROWS_PER_DECADE } from "./atomic-rates.ts";
import { BOLTZMANN_CGS, CMB_TEMPERATURE_K, DENSITY_UNIT_CGS, KM_CM, PROTON_MASS_G, TIME_UNIT_S } from "./units.ts";

/** What the chemistry needs to know of the step. The last six are the UV background's rates. */
export const ENVIRONMENT = [
  "gamma",
  "hydrogenFraction",
  "scaleFactor",
  "photoHI",
  "photoHeI",
  "photoHeII",
  "heatHI",
  "heatHeI",
  "heatHeII",
] as const;

export type Environment = Lanes<(typeof ENVIRONMENT)[number]>;

/** The part of it that ionisation depends on. */
export const IONIZATION = ["hydrogenFraction", "scaleFactor", "photoHI", "photoHeI", "photoHeII"] as const;

export type Ionization = Lanes<(typeof IONIZATION)[number]>;

/** `row` is the temperature's place in the table of rates. */
export type Equilibrium = Lanes<"temperature" | "row" | "electrons" | "HI" | "HII" | "HeI" | "HeII" | "HeIII">;

const ELECTRON_TOLERANCE = 1e-6;
const COMPTON_CGS = 1.01765467e-37;

/** y = (1 - X) / (4 X). */
export const heliumPerHydrogen = ({ hydrogenFraction }: Pick<Environment, "hydrogenFraction">): Lane =>
  (1 - hydrogenFraction) / (4 * hydrogenFraction);

/** T / e in K per (km/s)^2: T = (gamma - 1) mu m_p e / k, with mu = (1 + 4 y) / (1 + y + electrons). */
export function temperaturePerEnergy(gas: Pick<Environment, "gamma" | "hydrogenFraction">, electrons: Lane): Lane {
  const y = heliumPerHydrogen(gas);
  return ((gas.gamma - 1) * (1 + 4 * y) * ((PROTON_MASS_G * KM_CM * KM_CM) / BOLTZMANN_CGS)) / (1 + y + electrons);
}

/** Hydrogen nuclei per proper cm^3, from the comoving density. */
export function hydrogenDensity({ hydrogenFraction, scaleFactor: a }: Ionization, density: Lane): Lane {
  return density * ((hydrogenFraction * (DENSITY_UNIT_CGS / PROTON_MASS_G)) / (a * a * a));
}

function ratesAt(cell: Cell, row: Lane): Lanes<AtomicRate> {
  const whole = floor(row);
  const below = cell.lookup(RATE_TABLE, whole);
  const above = cell.lookup(RATE_TABLE, whole, 1);
  return recordOf(RATE_TABLE.columns, (name) => below[name] + (row - whole) * (above[name] - below[name]));
}

/** The abundances at which ionisation balances recombination, if there were `guess` free electrons. */
function balance(cell: Cell, environment: Ionization, perHydrogen: Lane, temperature: Lane, guess: Lane): Equilibrium {
  const row = logOfPositive(clamp(temperature, 1, 1e12)) * (ROWS_PER_DECADE / Math.LN10);
  const rates = ratesAt(cell, row);
  // Without photons the electrons cancel from each ratio, so a trace of them keeps neutral gas well defined.
  const electrons = max(guess, 1e-20);
  const upH = rates.ionizeHI * electrons + environment.photoHI * perHydrogen;
  const downH = rates.recombineHII * electrons;
  const upHeI = rates.ionizeHeI * electrons + environment.photoHeI * perHydrogen;
  const upHeII = rates.ionizeHeII * electrons + environment.photoHeII * perHydrogen;
  const downHeII = rates.recombineHeII * electrons;
  const downHeIII = rates.recombineHeIII * electrons;
  const weights = [downHeII * downHeIII, upHeI * downHeIII, upHeI * upHeII];
  const perHelium = heliumPerHydrogen(environment) / (weights[0] + weights[1] + weights[2]);
  const [HeI, HeII, HeIII] = weights.map((weight) => weight * perHelium);
  const [HI, HII] = [downH, upH].map((rate) => rate * (1 / (upH + downH)));
  return { temperature, row, electrons: HII + HeII + 2 * HeIII, HI, HII, HeI, HeII, HeIII };
}

/**
 * The equilibrium of gas with a comoving density and a specific energy. Temperature and electrons depend on each other
 * through mu, so they are found together. From the last step's `guess`, two evaluations usually do.
 */
export function equilibrium(
  cell: Cell,
  environment: Environment,
  density: Lane,
  energy: Lane,
  guess: Lane,
): Equilibrium {
  return solve(cell, environment, density, (electrons) => energy * temperaturePerEnergy(environment, electrons), guess);
}

/** The equilibrium of gas with a comoving density and a temperature, sought from full ionisation. */
export function equilibriumAt(cell: Cell, environment: Ionization, density: Lane, temperature: Lane): Equilibrium {
  return solve(cell, environment, density, () => temperature, 1 + 2 * heliumPerHydrogen(environment));
}

/**
 * By secants kept inside a bracket. More electrons mean more recombination, and gas no hotter, so the excess of
 * electrons given over those assumed falls with a slope of at least 1: the root is unique, and the excess bounds the error.
 */
function solve(
  cell: Cell,
  environment: Ionization,
  density: Lane,
  temperatureWith: (electrons: Lane) => Lane,
  guess: Lane,
): Equilibrium {
  const perHydrogen = 1 / hydrogenDensity(environment, density);
  const most = 1 + 2 * heliumPerHydrogen(environment);
  const first = clamp(guess, 0, most);
  const start = {
    ...balance(cell, environment, perHydrogen, temperatureWith(first), first),
    assumed: first,
    gain: 1,
    low: 0,
    high: most,
  };
  return iterate(start, {
    limit: 60,
    done: ({ electrons, assumed }) => !(abs(electrons - assumed) > ELECTRON_TOLERANCE),
    step({ electrons, assumed, gain, ...bracket }) {
      const excess = electrons - assumed;
      const low = excess > 0 ? assumed : bracket.low;
      const high = excess > 0 ? bracket.high : assumed;
      const secant = assumed + gain * excess;
      const next = secant >= low && secant <= high ? secant : 0.5 * (low + high);
      const state = balance(cell, environment, perHydrogen, temperatureWith(next), next);
      const measured = (next - assumed) / (excess - (state.electrons - next));
      return { ...state, assumed: next, gain: measured > 0 ? min(measured, 1) : 1, low, high };
    },
  });
}

/** de/dt in Nyx's units: photoheating, times `boost`, less radiative and Compton cooling. */
export function netHeating(cell: Cell, environment: Environment, density: Lane, gas: Equilibrium, boost: Lane): Lane {
  const rates = ratesAt(cell, gas.row);
  const heating = gas.HI * environment.heatHI + gas.HeI * environment.heatHeI + gas.HeII * environment.heatHeII;
  const hydrogen = gas.HI * rates.coolHI + gas.HII * rates.coolHII;
  const helium = gas.HeI * rates.coolHeI + gas.HeII * rates.coolHeII + gas.HeIII * rates.coolHeIII;
  const cmb = CMB_TEMPERATURE_K / environment.scaleFactor;
  const compton = COMPTON_CGS * cmb * cmb * cmb * cmb * (gas.temperature - cmb);
  const cooling = gas.electrons * (hydrogenDensity(environment, density) * (hydrogen + helium) + compton);
  return (boost * heating - cooling) * (environment.hydrogenFraction * (TIME_UNIT_S / (PROTON_MASS_G * KM_CM * KM_CM)));
}
