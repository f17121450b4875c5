/** Problems of pure gas dynamics that have exact solutions. */
import { z } from "zod";
import { AXES, Box, type Geometry, perAxis, type RealVect } from "../../../src/amr/index.ts";
import type { Deck } from "../../../src/io/index.ts";
import { sinPi } from "../../../src/kernel/index.ts";
import { type Conserved, dot } from "../hydro/gas.ts";
import type { Settings } from "../settings.ts";
import { flagThinAxis, type Problem } from "./problem.ts";

const positive = z.number().positive();

function conserved(density: number, velocity: RealVect, pressure: number, gamma: number): Conserved {
  const [xmom, ymom, zmom] = velocity.map((u) => density * u);
  const rho_e = pressure / (gamma - 1);
  return { density, xmom, ymom, zmom, rho_E: rho_e + 0.5 * density * dot(velocity, velocity), rho_e };
}

export const sodKeys = z.object({
  idir: z.literal([1, 2, 3]).default(1).describe("The axis of the tube"),
  frac: z.number().default(0.5).describe("The membrane is at frac (lo + hi)"),
  rho_l: positive.default(1).describe("The density below the membrane"),
  u_l: z.number().default(0).describe("The velocity there"),
  p_l: positive.default(1).describe("The pressure there"),
  rho_r: positive.default(0.125).describe("The density above the membrane"),
  u_r: z.number().default(0).describe("The velocity there"),
  p_r: positive.default(0.1).describe("The pressure there"),
});

export function sod(deck: Deck, geometry: Geometry, { keys: { gamma } }: Settings): Problem {
  const keys = deck.read("prob", sodKeys);
  const axis = keys.idir - 1;
  const { lo, hi } = geometry;
  const membrane = keys.frac * (lo[axis] + hi[axis]);
  flagThinAxis(deck, geometry, axis);
  if (!(membrane >= lo[axis] && membrane <= hi[axis]))
    deck.flag("prob.frac", `the membrane is at frac (lo + hi) = ${membrane}, which is outside the tube`);
  const side = (density: number, u: number, pressure: number): Conserved =>
    conserved(
      density,
      perAxis((a) => (a === axis ? u : 0)),
      pressure,
      gamma,
    );
  const left = side(keys.rho_l, keys.u_l, keys.p_l);
  const right = side(keys.rho_r, keys.u_r, keys.p_r);
  return { gasAt: (center) => (center[axis] <= membrane ? left : right) };
}

export const sedovKeys = z.object({
  exp_energy: positive.default(1).describe("The energy of the blast"),
  r_init: positive.default(0.01).describe("The radius over which it is spread"),
  p_ambient: positive.default(1e-5).describe("The pressure outside"),
  dens_ambient: positive.default(1).describe("The density everywhere"),
  nsub: z.int().min(1).max(1000).default(10).describe("Samples per axis in a cell that the blast touches"),
});

/** The shock's radius goes as the fifth root of the energy, so this is 1% of it. */
const SEDOV_TOLERANCE = 0.05;

/** The volume of the samples that fall in a sphere at the box's centre, over the sphere's. */
function sampledShare({ domain, cellSize }: Geometry, radius: number, nsub: number): number {
  const reach = (radius * nsub) / cellSize[0];
  // From here on, the error is under 4%.
  if (reach > 10) return 1;
  // The centre lies between two samples if there is an even number of them along an axis, and otherwise on one.
  const shift = perAxis((axis) => ((domain.size[axis] * nsub) % 2 === 0 ? 0.5 : 0));
  let inside = 0;
  new Box([-11, -11, -11], [11, 11, 11]).forEachCell((...sample) => {
    const r = perAxis((axis) => sample[axis] + shift[axis]);
    if (dot(r, r) <= reach * reach) inside++;
  });
  return inside / ((4 / 3) * Math.PI * reach * reach * reach);
}

/** As in Nyx the sampled sphere is not renormalised, so the energy deposited differs a little from `exp_energy`. */
export function sedov(deck: Deck, geometry: Geometry, { keys: { gamma } }: Settings): Problem {
  const { exp_energy, r_init, p_ambient, dens_ambient, nsub } = deck.read("prob", sedovKeys);
  const { lo, hi } = geometry;
  const share = sampledShare(geometry, r_init, nsub);
  if (Math.abs(share - 1) > SEDOV_TOLERANCE) {
    deck.flag(
      "prob.r_init",
      `a blast of radius ${r_init} is too small for ${nsub} samples to a cell of ${geometry.cellSize[0]}: it would get ` +
        `${Math.round(100 * share)}% of prob.exp_energy; raise it or prob.nsub`,
    );
  }
  const blast = ((gamma - 1) * exp_energy) / ((4 / 3) * Math.PI * r_init * r_init * r_init);
  const samples = Box.ofSize(nsub);
  return {
    gasAt(center, dx) {
      const offset = perAxis((axis) => center[axis] - 0.5 * (lo[axis] + hi[axis]));
      let inside = 0;
      if (Math.sqrt(dot(offset, offset)) < r_init + dx) {
        samples.forEachCell((...sample) => {
          const r = perAxis((axis) => offset[axis] + ((sample[axis] + 0.5) / nsub - 0.5) * dx);
          if (dot(r, r) <= r_init * r_init) inside++;
        });
      }
      return conserved(dens_ambient, [0, 0, 0], p_ambient + (inside / samples.numPoints) * (blast - p_ambient), gamma);
    },
  };
}

export const soundWaveKeys = z.object({
  amplitude: z.number().gt(-0.5).lt(0.5).default(1e-6).describe("The relative amplitude of the density"),
  mode: z.tuple([z.int(), z.int(), z.int()]).default([1, 0, 0]).describe("Wavelengths across the box, per axis"),
  velocity: z.tuple([z.number(), z.number(), z.number()]).default([0, 0, 0]).describe("A uniform flow under the wave"),
});

/** A linear sound wave in gas of density 1 and sound speed 1. */
export function soundWave(deck: Deck, { lo, lengths, domain }: Geometry, { keys: { gamma } }: Settings): Problem {
  const { amplitude, mode, velocity } = deck.read("prob", soundWaveKeys);
  const cycles = perAxis((axis) => mode[axis] / lengths[axis]);
  const frequency = Math.sqrt(dot(cycles, cycles));
  if (frequency === 0) throw deck.error("prob.mode", "at least one must be other than 0");
  if (AXES.some((axis) => mode[axis] !== 0 && 2 * Math.abs(mode[axis]) > domain.size[axis]))
    deck.flag("prob.mode", `a wavelength needs two cells or more, and amr.n_cell is ${domain.size.join(" ")}`);
  const sinc = (x: number): number => (x === 0 ? 1 : sinPi(x) / (Math.PI * x));
  return {
    gasAt(center, dx) {
      const cellMean = AXES.reduce<number>((product, axis) => product * sinc(cycles[axis] * dx), 1);
      const offset = perAxis((axis) => center[axis] - lo[axis]);
      const wave = amplitude * cellMean * sinPi(2 * dot(cycles, offset));
      return conserved(
        1 + wave,
        perAxis((axis) => velocity[axis] + (wave * cycles[axis]) / frequency),
        1 / gamma + wave,
        gamma,
      );
    },
  };
}
