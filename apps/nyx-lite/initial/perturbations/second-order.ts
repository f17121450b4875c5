/**
 * Second-order Lagrangian perturbations. With psi the first-order displacement, the second-order one makes the contrast
 * (3/7) S, where S is the sum over pairs of axes i < j of psi_i,i psi_j,j - psi_i,j^2.
 */
import { AXES, Box, type MultiFab, perAxis, type RealVect } from "../../../../src/amr/index.ts";
import { pow } from "../../../../src/kernel/index.ts";
import type { Cosmology } from "../../../../src/physics/index.ts";
import { cached, type Modes, type Potential } from "./modes.ts";

export interface SecondOrderGrowth {
  /** -D2 / D^2, which is 3/7 while matter dominates. */
  readonly factor: number;
  /** The logarithmic growth rate of D2 over that of D, which is then 2. */
  readonly relativeRate: number;
}

/** The usual fit for a flat universe, D2 = -(3/7) D^2 Omega_m^(-1/143), and its derivative. */
export function secondOrderGrowth(cosmology: Cosmology, a: number): SecondOrderGrowth {
  const { omegaMatter, omegaRadiation } = cosmology.parameters;
  const omega = omegaMatter / (omegaMatter + (1 - omegaMatter - omegaRadiation) * a * a * a);
  return {
    factor: (3 / 7) * pow(omega, -1 / 143),
    relativeRate: 2 + ((3 / 143) * (1 - omega)) / cosmology.growth(a).rate,
  };
}

/**
 * Collective. The potential of S. `layout` is any field on the lattice.
 *
 * Products have waves up to twice the Nyquist wavenumber, which one lattice would take for longer ones. On a lattice
 * that is shifted by half a cell, such an alias changes its sign. So the mean over all eight shifts has none, just as on
 * a lattice of twice the side, and it needs an eighth of that one's memory.
 */
export function secondOrderPotential(modes: Modes, first: Potential, layout: MultiFab): Potential {
  const work = layout.like({ components: ["source", "trace", "term"] });
  const sums = cached((plane) => modes.zeros(plane));
  const shifts = Box.ofSize(2);
  shifts.forEachCell((...halves) => {
    const offset = perAxis((axis) => halves[axis] / 2);
    setSource(modes, first, offset, work);
    modes.addModesOf(work.select(["source"]), offset, sums);
  });
  const points = shifts.numPoints * modes.geometry.domain.numPoints;
  return (plane) => {
    const sum = sums(plane);
    const parts = modes.zeros(plane);
    modes.forEachMode(plane, (at, square) => {
      parts[at] = sum[at] / (points * square);
      parts[at + 1] = sum[at + 1] / (points * square);
    });
    return parts;
  };
}

function setSource(modes: Modes, first: Potential, offset: RealVect, work: MultiFab): void {
  work.fill(0);
  for (const i of AXES) {
    for (const j of AXES.slice(i)) {
      modes.evaluate(first, { derivatives: [i, j], offset }, work.select(["term"]));
      for (const fab of work.localFabs()) {
        const source = fab.write("source").data;
        const term = fab.read("term").data;
        if (i === j) addDiagonal(source, fab.write("trace").data, term);
        else subtractSquare(source, term);
      }
    }
  }
}

/** `trace` is the sum of the diagonal terms before this one. */
function addDiagonal(source: Float64Array, trace: Float64Array, term: Float64Array): void {
  for (let n = 0; n < source.length; n++) {
    source[n] += trace[n] * term[n];
    trace[n] += term[n];
  }
}

function subtractSquare(source: Float64Array, term: Float64Array): void {
  for (let n = 0; n < source.length; n++) source[n] -= term[n] * term[n];
}
