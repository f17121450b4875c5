/**
 * The end of every update of the gas: make its two energies agree, and find the temperature. While a cell is at hand,
 * these also give what the next time step and the check for NaN need of it.
 */
import { abs, input, Kernel, type Lane, type Lanes, pass, uniforms } from "../../../src/kernel/index.ts";
import { ENVIRONMENT, equilibrium, RATE_TABLE } from "../../../src/physics/index.ts";
import { CONSERVED } from "../fields.ts";
import { type Conserved, GAS_LAW, signalSpeedOf, withDensityFloor, withDualEnergy } from "../hydro/gas.ts";

const state = input(...CONSERVED);
const electrons = input("Ne");
const fixed = uniforms(...GAS_LAW, "temperaturePerEnergy");
const reacting = uniforms(...GAS_LAW, ...ENVIRONMENT);
const reductions = { speed: "max", total: "max" } as const;

/** `total` is finite only if all the fields are. */
function resultOf(u: Conserved, Temp: Lane, Ne: Lane, gamma: Lane): Lanes {
  const total = CONSERVED.reduce((sum, name) => sum + u[name], Temp + Ne);
  return { ...u, Temp, Ne, speed: signalSpeedOf(u, gamma), total: abs(total) };
}

/** Without chemistry the gas is fully ionised, and Nyx gives Ne as 1. */
export const ionizedTemperature = new Kernel({
  module: import.meta.url,
  name: "ionized-temperature",
  inputs: [state],
  uniforms: fixed,
  reductions,
  outputs: [
    pass("temperature", (cell) => {
      const s = cell.uniforms(fixed);
      const u = withDualEnergy(withDensityFloor(cell.read(state), s), s);
      return resultOf(u, (s.temperaturePerEnergy * u.rho_e) / u.density, 1, s.gamma);
    }),
  ],
});

export const equilibriumTemperature = new Kernel({
  module: import.meta.url,
  name: "equilibrium-temperature",
  inputs: [state, electrons],
  uniforms: reacting,
  reductions,
  tables: [RATE_TABLE],
  outputs: [
    pass(
      "temperature",
      (cell) => {
        const s = cell.uniforms(reacting);
        const u = withDualEnergy(withDensityFloor(cell.read(state), s), s);
        const gas = equilibrium(cell, s, u.density, u.rho_e / u.density, cell.read(electrons).Ne);
        return resultOf(u, gas.temperature, gas.electrons, s.gamma);
      },
      { interleave: 2 },
    ),
  ],
});
