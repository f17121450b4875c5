import type { Geometry, ParticleContainer, RealVect } from "../../../src/amr/index.ts";
import type { Deck } from "../../../src/io/index.ts";
import type { Conserved } from "../hydro/gas.ts";

/** Initial conditions: gas from a formula, particles, or both. Without a formula, any gas is made from the particles. */
export interface Problem {
  /** The mean state of the cell of side `dx` with this centre. */
  readonly gasAt?: (center: RealVect, dx: number) => Conserved;
  readonly matter?: {
    /** Collective. Adds and redistributes particles that carry the mass of all matter, baryons included. */
    addTo(particles: ParticleContainer): void;
    /** Refuses what `addTo` would, on one rank and without keeping the particles. */
    check?(): void;
    /** Of the gas that is made from them, in kelvin. */
    readonly temperature?: number;
  };
}

/** For a problem that varies along `prob.idir` alone, which would come out uniform. */
export function flagThinAxis(deck: Deck, { domain }: Geometry, axis: number): void {
  if (domain.size[axis] === 1)
    deck.flag(
      "prob.idir",
      `the problem varies along ${"xyz"[axis]}, where amr.n_cell has one cell; 1, 2 and 3 are x, y and z`,
    );
}
