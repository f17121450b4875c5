import { along, type Cell, input, Kernel, type Lane, pass, recordOf, uniforms } from "../../../src/kernel/index.ts";
import { GRAVITY, MOMENTA, old } from "../fields.ts";
import { dot, halfWorkFactor, momentumOf } from "../hydro/gas.ts";

const scaling = uniforms("scale", "offset");

/** The source of Poisson's equation, offset + scale * density, for matter in these parts. */
function sourceOf(name: string, parts: readonly string[]): Kernel<"scale" | "offset"> {
  const matter = input(...parts);
  const source = pass("source", (cell) => {
    const { scale, offset } = cell.uniforms(scaling);
    return { source: parts.reduce((sum, part) => sum + scale * cell.read(matter)[part], offset) };
  });
  return new Kernel({
    module: import.meta.url,
    name,
    inputs: [matter],
    uniforms: scaling,
    tile: [64, 16, 32],
    outputs: [source],
  });
}

export const sourceOfOnePart = sourceOf("source-of-one-part", ["first"]);
export const sourceOfTwoParts = sourceOf("source-of-two-parts", ["first", "second"]);

const potential = input("phi_grav");
const grid = uniforms("dx");

/** Nyx stores minus the potential, so g is plus its gradient: the mean of a cell's two face gradients. */
function gradient(cell: Cell, dx: Lane): Lane[] {
  const phi = (axis: number, distance: number): Lane => cell.read(potential, along(axis, distance)).phi_grav;
  return GRAVITY.map((_, axis) => (phi(axis, 1) - phi(axis, -1)) * (0.5 / dx));
}

export const acceleration = new Kernel({
  module: import.meta.url,
  name: "acceleration",
  inputs: [potential],
  uniforms: grid,
  tile: [64, 16, 32],
  outputs: [pass("gradient", (cell) => recordOf(GRAVITY, (_, axis) => gradient(cell, cell.uniforms(grid).dx)[axis]))],
});

const before = input(...(["density", ...GRAVITY] as const).map(old));
const after = input("density", ...MOMENTA, "rho_E");
const step = uniforms("dx", "dt", "aOld", "aNew");

/**
 * The new acceleration, and its effect on the gas. The hydrodynamics gave the momentum the old force for the whole step,
 * and this swaps half of it for the new one. It left the energy with half of the old force's work, and this adds the rest.
 */
export const gravityCorrector = new Kernel({
  module: import.meta.url,
  name: "gravity-corrector",
  inputs: [potential, before, after],
  uniforms: step,
  tile: [64, 16, 32],
  outputs: [
    pass("correct", (cell) => {
      const u0 = cell.read(before);
      const u1 = cell.read(after);
      const s = cell.uniforms(step);
      const g0 = GRAVITY.map((name) => u0[old(name)]);
      const g1 = gradient(cell, s.dx);
      return {
        ...recordOf(GRAVITY, (_, axis) => g1[axis]),
        ...recordOf(
          MOMENTA,
          (name, axis) => u1[name] + ((0.5 * s.dt) / s.aNew) * (u1.density * g1[axis] - u0.old_density * g0[axis]),
        ),
        rho_E: u1.rho_E + halfWorkFactor(s) * dot(momentumOf(u1), g1),
      };
    }),
  ],
});
