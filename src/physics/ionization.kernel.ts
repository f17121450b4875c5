import { input, Kernel, pass, uniforms } from "../kernel/index.ts";
import { RATE_TABLE } from "./atomic-rates.ts";
import { ENVIRONMENT, equilibrium, equilibriumAt, hydrogenDensity, IONIZATION } from "./chemistry.ts";

const heated = input("density", "Temp");
const energetic = input("density", "rho_e");
const ionization = uniforms(...IONIZATION);
const environment = uniforms(...ENVIRONMENT);

/** Atoms per proper cm^3. Gas whose density or temperature is negative or not finite gets NaN. */
export const neutralHydrogenKernel = new Kernel({
  module: import.meta.url,
  name: "neutral-hydrogen",
  inputs: [heated],
  uniforms: ionization,
  tables: [RATE_TABLE],
  outputs: [
    pass(
      "neutral hydrogen",
      (cell) => {
        const { density, Temp } = cell.read(heated);
        const s = cell.uniforms(ionization);
        const atoms = equilibriumAt(cell, s, density, Temp).HI * hydrogenDensity(s, density);
        const isGas = density >= 0 && Temp >= 0 && density + Temp < Infinity;
        return { n_HI: isGas ? (density > 0 ? atoms : 0) : Number.NaN };
      },
      { interleave: 2 },
    ),
  ],
});

export const temperatureKernel = new Kernel({
  module: import.meta.url,
  name: "temperature-of-energy",
  inputs: [energetic],
  uniforms: environment,
  tables: [RATE_TABLE],
  outputs: [
    pass(
      "temperature",
      (cell) => {
        const { density, rho_e } = cell.read(energetic);
        return { Temp: equilibrium(cell, cell.uniforms(environment), density, rho_e / density, 1).temperature };
      },
      { interleave: 2 },
    ),
  ],
});
