/** How matter has moved by the start: what began at q lies at q + psi(q). */
import { type Geometry, type Layout, MultiFab } from "../../../../src/amr/index.ts";
import type { Communicator } from "../../../../src/comm/index.ts";
import { cached, Modes, type Potential, plus } from "./modes.ts";
import { drawPotential, filtered, type RandomField } from "./random-field.ts";
import { type SecondOrderGrowth, secondOrderPotential } from "./second-order.ts";

/** A linear contrast at the start, as a multiple of the random field's, at k in 1/Mpc. */
export type Bias = (k: number) => number;

export interface FlowOptions extends RandomField {
  /** a H f in km/s/Mpc: the growing mode's velocity is this times its displacement. */
  readonly velocityFactor: number;
  /** Left out, the flow is Zel'dovich's. */
  readonly secondOrder?: SecondOrderGrowth;
  /** That of the growing mode, if it is not the random field itself. */
  readonly growing?: Bias;
}

export interface Lattice extends Layout {
  readonly comm: Communicator;
  readonly geometry: Geometry;
}

/** It has the modes that its lattice can hold. The constructor is collective. */
export class Flow {
  readonly lattice: Lattice;
  readonly modes: Modes;
  readonly velocityFactor: number;
  /** Its gradient, times `velocityFactor`, is the peculiar velocity of every species. */
  readonly velocity: Potential;
  readonly #drawn: Potential;
  readonly #growing: Potential;
  readonly #second: { readonly potential: Potential; readonly factor: number } | undefined;

  constructor(lattice: Lattice, options: FlowOptions) {
    const { secondOrder, growing } = options;
    this.lattice = lattice;
    this.modes = new Modes(lattice.comm, lattice.geometry);
    this.velocityFactor = options.velocityFactor;
    this.#drawn = drawPotential(this.modes, options);
    this.#growing = growing ? filtered(this.modes, this.#drawn, growing) : this.#drawn;
    this.velocity = this.#growing;
    if (!secondOrder) return;
    const { factor, relativeRate } = secondOrder;
    const potential = cached(secondOrderPotential(this.modes, this.#growing, this.newField(1)));
    this.#second = { potential, factor };
    this.velocity = plus(this.#growing, relativeRate * factor, potential);
  }

  /** The potential of psi, for a species or else for the growing mode. */
  displacement(species?: Bias): Potential {
    const first = species ? filtered(this.modes, this.#drawn, species) : this.#growing;
    return this.#second ? plus(first, this.#second.factor, this.#second.potential) : first;
  }

  newField(components: number): MultiFab {
    const { comm, boxes, owners } = this.lattice;
    return new MultiFab(comm, boxes, owners, { components });
  }
}
