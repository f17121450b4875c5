import { along, input, Kernel, pass, recordOf, uniforms } from "../../../src/kernel/index.ts";
import { GRAVITY, MOMENTA, old } from "../fields.ts";
import { dot, momentumOf } from "../hydro/gas.lane.ts";

const potential = input("phi_grav");
const grid = uniforms("dx");

/** Nyx stores minus the potential, so g is plus its gradient: the mean of a cell's two face gradients. */
export const acceleration = new Kernel({
  module: import.meta.url,
  name: "acceleration",
  inputs: [potential],
  uniforms: grid,
  reach: 1,
  tile: [64, 16, 8],
  outputs: [
    pass("gradient", (cell) => {
      const phi = (axis: number, distance: number): number => cell.read(potential, along(axis, distance)).phi_grav;
      return recordOf(GRAVITY, (_, axis) => (phi(axis, 1) - phi(axis, -1)) * (0.5 / cell.uniforms(grid).dx));
    }),
  ],
});

const FORCED = ["density", ...MOMENTA, ...GRAVITY] as const;
const before = input(...FORCED.map(old));
const after = input(...FORCED, "rho_E");
const step = uniforms("dt", "aOld", "aNew");

/** The hydrodynamics used the old force for the whole step. This swaps half of it for the new one. */
export const gravityCorrector = new Kernel({
  module: import.meta.url,
  name: "gravity-corrector",
  inputs: [before, after],
  uniforms: step,
  outputs: [
    pass("correct", (cell) => {
      const [u0, u1] = [recordOf(FORCED, (name) => cell.read(before)[old(name)]), cell.read(after)];
      const { dt, aOld, aNew } = cell.uniforms(step);
      const [g0, g1] = [u0, u1].map((u) => GRAVITY.map((name) => u[name]));
      return {
        ...recordOf(
          MOMENTA,
          (name, axis) => u1[name] + ((0.5 * dt) / aNew) * (u1.density * g1[axis] - u0.density * g0[axis]),
        ),
        rho_E:
          u1.rho_E +
          ((0.25 * (aOld + aNew) * dt) / (aNew * aNew)) * (dot(momentumOf(u1), g1) - dot(momentumOf(u0), g0)),
      };
    }),
  ],
});
