/** Radiative heating and cooling over a step, cell by cell. */
import {
  abs,
  clamp,
  input,
  iterate,
  Kernel,
  type Lane,
  type Lanes,
  max,
  min,
  pass,
  pow,
  sqrt,
  uniforms,
} from "../../../src/kernel/index.ts";
import {
  ENVIRONMENT,
  equilibrium,
  heliumPerHydrogen,
  netHeating,
  RATE_TABLE,
  temperaturePerEnergy,
} from "../../../src/physics/index.ts";

/** A bound on the first-order error of a substep, relative to e. The second-order result is far better. */
const TOLERANCE = 1e-3;
/** Gas that has radiated the energy that its expansion then asks for is set to this temperature, neutral, as in Nyx. */
const RESCUE_TEMPERATURE_K = 10;
/** Substeps only approach e = 0, so it counts as reached at this part of the least energy that the cell could have. */
const EXHAUSTED = 1e-3;

const gas = input("old_density", "old_rho_e", "density", "rho_E", "rho_e", "Ne");
const step = uniforms(...ENVIRONMENT, "dt", "boostScale", "boostExponent", "meanBaryonDensity", "rateScale");

/** The change of e over a whole step at the present rate, and the electrons to start the next search from. */
type Rate = Lanes<"change" | "electrons">;
type RateFunction = (time: Lane, energy: Lane, electrons: Lane) => Rate;
type Progress = Lanes<"time" | "energy" | "electrons" | "substep">;

/**
 * One try at a substep of an exponential Runge-Kutta method, second order whatever the `slope`, and stable for stiff
 * cooling if that is near d(rate)/de. The exponential is replaced by 1 / (1 - z + z^2 / 2), which is L-stable.
 */
function attempt(from: Progress, rate: RateFunction, start: Rate, slope: Lane): Progress {
  const h = min(from.substep, 1 - from.time);
  const z = h * slope;
  const damping = h / (1 - z + 0.5 * z * z);
  const wanted = from.energy + damping * (1 - 0.5 * z) * start.change;
  const guess = max(wanted, 0.25 * from.energy);
  const end = rate(from.time + h, guess, start.electrons);
  const correction = 0.5 * damping * (1 - z) * (end.change - start.change - slope * (guess - from.energy));
  const error = (abs(correction) + (guess - wanted)) / (TOLERANCE * max(from.energy, guess));
  const substep = h * clamp(0.9 / sqrt(error), 0.1, 5);
  const time = from.substep >= 1 - from.time ? 1 : from.time + h;
  return error > 1
    ? { ...from, electrons: start.electrons, substep }
    : { time, energy: guess + correction, electrons: end.electrons, substep };
}

/**
 * Integrates from time 0 to 1, or until the energy falls below `least`. Most cells take it in one explicit step; only
 * the others pay for a slope.
 */
function integrate(energy: Lane, electrons: Lane, least: Lane, rate: RateFunction): Progress {
  const first = attempt({ time: 0, energy, electrons, substep: 1 }, rate, rate(0, energy, electrons), 0);
  return iterate(first, {
    limit: 5000,
    done: (progress) => !(progress.time < 1) || progress.energy < least,
    step(progress) {
      const start = rate(progress.time, progress.energy, progress.electrons);
      const increment = 1e-3 * progress.energy;
      const perturbed = rate(progress.time, progress.energy + increment, start.electrons);
      return attempt(progress, rate, start, min((perturbed.change - start.change) / increment, 0));
    },
  });
}

/**
 * Solves de/dt = (radiative rate) + (e* - e0) / dt from e0, while the density goes linearly from its old value to its
 * new. The hydrodynamics, which gave e*, thus acts during the cooling rather than before it. With the old state equal
 * to the new this is plain cooling at fixed density. I_R is the energy gained per volume, times `rateScale`.
 */
export const cooling = new Kernel({
  module: import.meta.url,
  name: "cooling",
  inputs: [gas],
  uniforms: step,
  tables: [RATE_TABLE],
  outputs: [
    pass(
      "cool",
      (cell) => {
        const u = cell.read(gas);
        const s = cell.uniforms(step);
        const before = u.old_rho_e / u.old_density;
        const advected = u.rho_e / u.density;
        const boost = s.boostScale * pow((0.5 * (u.old_density + u.density)) / s.meanBaryonDensity, s.boostExponent);
        const rescue = RESCUE_TEMPERATURE_K / temperaturePerEnergy(s, 0);
        const least = EXHAUSTED * min(min(before, advected), rescue);
        const end = integrate(before, u.Ne, least, (time, energy, guess) => {
          const density = u.old_density + time * (u.density - u.old_density);
          const balance = equilibrium(cell, s, density, energy, guess);
          return {
            change: s.dt * netHeating(cell, s, density, balance, boost) + (advected - before),
            electrons: balance.electrons,
          };
        });
        const energy = end.energy < least ? rescue : end.energy;
        const gain = u.density * (energy - advected);
        return { rho_E: u.rho_E + gain, rho_e: u.density * energy, Ne: end.electrons, I_R: s.rateScale * gain };
      },
      { interleave: 2 },
    ),
  ],
});

const flash = uniforms(...ENVIRONMENT, "hydrogenTemperature", "heliumTemperature", "heliumElectrons", "rateScale");
const heated = input("density", "rho_E", "rho_e", "Ne", "I_R");

/**
 * Sudden reionisation: whatever is not yet ionised is raised to a given temperature, 0 for a species whose turn it is
 * not. The gas is left with hydrogen ionised, and `heliumElectrons` freed from each helium atom.
 */
export const flashHeating = new Kernel({
  module: import.meta.url,
  name: "flash-heating",
  inputs: [heated],
  uniforms: flash,
  tables: [RATE_TABLE],
  outputs: [
    pass("flash", (cell) => {
      const u = cell.read(heated);
      const s = cell.uniforms(flash);
      const { temperature, HII, HeIII } = equilibrium(cell, s, u.density, u.rho_e / u.density, u.Ne);
      const rise =
        (1 - HII) * max(s.hydrogenTemperature - temperature, 0) +
        (1 - HeIII) * max(s.heliumTemperature - temperature, 0);
      const Ne = 1 + s.heliumElectrons * heliumPerHydrogen(s);
      const rho_e = rise > 0 ? (u.density * (temperature + rise)) / temperaturePerEnergy(s, Ne) : u.rho_e;
      return { rho_E: u.rho_E + (rho_e - u.rho_e), rho_e, Ne, I_R: u.I_R + s.rateScale * (rho_e - u.rho_e) };
    }),
  ],
});
