import { input, Kernel, pass, uniforms } from "../../../src/kernel/index.ts";
import { CONSERVED } from "../fields.ts";
import { dot, momentumOf } from "./gas.ts";

const state = input(...CONSERVED);

/** Sets the total energy from the internal and the kinetic. */
export const totalEnergy = new Kernel({
  module: import.meta.url,
  name: "total-energy",
  inputs: [state],
  uniforms: uniforms(),
  outputs: [
    pass("total", (cell) => {
      const u = cell.read(state);
      return { rho_E: u.rho_e + (0.5 * dot(momentumOf(u), momentumOf(u))) / u.density };
    }),
  ],
});
