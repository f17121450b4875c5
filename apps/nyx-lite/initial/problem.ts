import type { Geometry, MultiFab, ParticleContainer, RealVect } from "../../../src/amr/index.ts";
import type { Deck } from "../../../src/io/index.ts";
import type { Conserved } from "../hydro/gas.ts";

/** Where the particles come from, and with them any gas that has no formula. */
export interface Matter {
  /**
   * Collective. Adds and redistributes particles. If it `setsGas`, it is given the gas's state, and sets the density and
   * momenta. If not, the particles carry the mass of all matter, baryons included.
   */
  addTo(particles: ParticleContainer, gas?: MultiFab): void;
  readonly setsGas?: boolean;
  /** Refuses what `addTo` would, on one rank and without keeping the particles. */
  check?(): void;
  /** For the estimate of memory; 1 by default. */
  readonly particlesPerCell?: number;
  /** Of that gas, in kelvin. */
  readonly temperature?: number;
}

/** Initial conditions: gas from a formula, matter, or both. */
export interface Problem {
  /** The mean state of the cell of side `dx` with this centre. */
  readonly gasAt?: (center: RealVect, dx: number) => Conserved;
  readonly matter?: Matter;
}

/** For a problem that varies along `prob.idir` alone, which would come out uniform. */
export function flagThinAxis(deck: Deck, { domain }: Geometry, axis: number): void {
  if (domain.size[axis] === 1)
    deck.flag(
      "prob.idir",
      `the problem varies along ${"xyz"[axis]}, where amr.n_cell has one cell; 1, 2 and 3 are x, y and z`,
    );
}
