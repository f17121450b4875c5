/** The end of every update of the gas: make its two energies agree, and find the temperature. */
import { input, Kernel, pass, uniforms } from "../../../src/kernel/index.ts";
import { ENVIRONMENT, equilibrium, RATE_TABLE } from "../../../src/physics/index.ts";
import { CONSERVED } from "../fields.ts";
import { GAS_LAW, withDensityFloor, withDualEnergy } from "../hydro/gas.ts";

const state = input(...CONSERVED);
const electrons = input("Ne");
const fixed = uniforms(...GAS_LAW, "temperaturePerEnergy");
const reacting = uniforms(...GAS_LAW, ...ENVIRONMENT);

/** Without chemistry the gas is fully ionised, and Nyx gives Ne as 1. */
export const ionizedTemperature = new Kernel({
  module: import.meta.url,
  name: "ionized-temperature",
  inputs: [state],
  uniforms: fixed,
  outputs: [
    pass("temperature", (cell) => {
      const s = cell.uniforms(fixed);
      const u = withDualEnergy(withDensityFloor(cell.read(state), s), s);
      return { ...u, Temp: (s.temperaturePerEnergy * u.rho_e) / u.density, Ne: 1 };
    }),
  ],
});

export const equilibriumTemperature = new Kernel({
  module: import.meta.url,
  name: "equilibrium-temperature",
  inputs: [state, electrons],
  uniforms: reacting,
  tables: [RATE_TABLE],
  outputs: [
    pass(
      "temperature",
      (cell) => {
        const s = cell.uniforms(reacting);
        const u = withDualEnergy(withDensityFloor(cell.read(state), s), s);
        const gas = equilibrium(cell, s, u.density, u.rho_e / u.density, cell.read(electrons).Ne);
        return { ...u, Temp: gas.temperature, Ne: gas.electrons };
      },
      { interleave: 2 },
    ),
  ],
});
