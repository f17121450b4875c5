/** The ghost cells at the edge of a grid's region: at the domain's faces, and next to a coarser level. */

import type { Geometry } from "../../amr/index.ts";
import { layerOutside, perAxis, type RealVect, SIDES, type Side } from "../../amr/index.ts";
import type { RedBlackField } from "./red-black-field.ts";
import { type Block, IndexList, type Storage } from "./storage.ts";
import type { Vector } from "./workspace.ts";

/** No gradient across the face, zero on it, or the value at each point of it. */
export type PoissonCondition = "neumann" | "dirichlet" | ((position: RealVect) => number);

/** The condition at one face of the domain. It is not asked about periodic axes. */
export type PoissonBoundary = (face: { axis: number; side: "lo" | "hi" }) => PoissonCondition;

/** The boundary conditions of one grid. */
export interface GridBoundary {
  /** In the order of `SIDES`. A periodic axis has none. */
  readonly conditions: readonly (PoissonCondition | undefined)[];
  /** Per axis, whether the problem is one cell thick along it, and so has no term for it. */
  readonly thin: readonly boolean[];
  /** Per axis, how many cells beyond a coarse-fine face the coarser level's values lie: half the ratio. */
  readonly coarseDistance: RealVect;
}

/** ghost = near * (the cell inside) + far * (the next one in) + given * (the value on the boundary) */
interface GhostWeights {
  readonly near: number;
  readonly far: number;
  readonly given: number;
}

const MIRROR: GhostWeights = { near: 1, far: 0, given: 0 };

/** Lagrange's weights at x = 1/2, with the face at 0, the cells at -1/2 and -3/2, and the given value at x = d. */
const parabola = (d: number): GhostWeights => ({
  near: (2 * d - 1) / (d + 0.5),
  far: (0.5 - d) / (d + 1.5),
  given: 2 / ((d + 0.5) * (d + 1.5)),
});

/** For a region one cell thick, which has no second cell. */
const line = (d: number): GhostWeights => ({ near: (d - 0.5) / (d + 0.5), far: 0, given: 1 / (d + 0.5) });

/** Ghost cells of one block that have the same weights: entries `start` up to `end - 1` of the list. */
interface FaceRun extends GhostWeights {
  readonly block: Block;
  readonly side: Side;
  readonly condition: PoissonCondition | undefined;
  /** From a ghost's index to that of the cell inside. */
  readonly inward: number;
  readonly start: number;
  readonly end: number;
}

export class BoundaryFaces {
  /** The index of each face's ghost cell. Boundary values are kept in arrays of the same order. */
  readonly ghosts: Int32Array;
  /** The address of a copy of `ghosts`. */
  readonly list: number;
  /** The address of the runs as `loops.as.ts` reads them. */
  readonly #table: number;
  readonly #geometry: Geometry;
  readonly #boundary: GridBoundary;
  /** Those that serve colour 0 come first. */
  readonly #runs: FaceRun[] = [];
  readonly #redRuns: number;

  /** `filled` marks the ghost cells that have a neighbour in the grid. All others on a face are taken here. */
  constructor(storage: Storage, geometry: Geometry, boundary: GridBoundary, filled: Uint8Array) {
    this.#geometry = geometry;
    this.#boundary = boundary;
    const ghosts = new IndexList();
    const addRunsOf = (ghostColour: number): void => {
      for (const block of storage.blocks) {
        for (const side of SIDES) this.#addRuns(block, side, ghostColour, filled, ghosts);
      }
    };
    // A ghost cell has the opposite colour to the cell that reads it.
    addRunsOf(1);
    this.#redRuns = this.#runs.length;
    addRunsOf(0);
    this.ghosts = ghosts.values;
    this.list = storage.workspace.copyIn(this.ghosts);
    const rows = this.#runs.flatMap((run) => [
      run.start,
      run.end,
      run.inward,
      run.near,
      run.far,
      run.given,
      run.side.axis,
    ]);
    this.#table = storage.workspace.copyIn(new Float64Array(rows));
  }

  /** Call it after `GhostExchange.fill`: in a box one cell thick, the next cell in is a ghost. Without values they are zero. */
  fill({ address, workspace }: Vector, values?: Vector): void {
    workspace.loops.extrapolate(address, this.list, this.#table, this.#runs.length, values?.address ?? 0);
  }

  /** The same with zero values, for the ghost cells that one colour's cells read. */
  fillFor(colour: number, { address, half, workspace }: RedBlackField): void {
    const first = colour === 0 ? 0 : this.#redRuns;
    const end = colour === 0 ? this.#redRuns : this.#runs.length;
    workspace.loops.extrapolateSingles(address, half, colour, this.list, this.#table, first, end);
  }

  /** Moves what the boundary values add to L x over to b's side, given 1 / dx^2 in b's units. */
  moveToRhs(values: Vector, { address, half, workspace }: RedBlackField, coupling: RealVect): void {
    workspace.loops.absorbValues(address, half, this.list, this.#table, this.#runs.length, values.address, ...coupling);
  }

  /** Each weight is `factor` over -L's diagonal. At a boundary, the ghosts give back a part of that diagonal. */
  adjustWeights(weights: Float64Array, coupling: RealVect, factor: number): void {
    const { ghosts } = this;
    for (const { side, inward, near, start, end } of this.#runs) {
      for (let n = start; n < end; n++) {
        const at = ghosts[n] + inward;
        weights[at] = factor / (factor / weights[at] - near * coupling[side.axis]);
      }
    }
  }

  /** Boundary values for `fill`: the conditions' own at the centres of the domain's faces, and zero elsewhere. */
  dirichletValues(): Float64Array {
    const geometry = this.#geometry;
    const values = new Float64Array(this.ghosts.length);
    for (const { block, side, condition, start, end } of this.#runs) {
      if (typeof condition !== "function") continue;
      for (let n = start; n < end; n++) {
        const cell = block.cellAt(this.ghosts[n]);
        values[n] = condition(perAxis((a) => (a === side.axis ? geometry[side.side][a] : geometry.center(a, cell[a]))));
      }
    }
    return values;
  }

  #addRuns(block: Block, side: Side, colour: number, filled: Uint8Array, ghosts: IndexList): void {
    const { axis, outward } = side;
    const condition = this.#conditionAt(block, side);
    const distance = condition ? 0 : this.#boundary.coarseDistance[axis];
    const inward = -outward * block.stride(axis);
    const add = (weights: GhostWeights, start: number): void => {
      const { near, far, given } = condition === "neumann" ? MIRROR : weights;
      if (ghosts.length > start)
        this.#runs.push({ near, far, given, block, side, condition, inward, start, end: ghosts.length });
    };
    const start = ghosts.length;
    block.listIndices(layerOutside(block.box, side), colour, ghosts);
    ghosts.dropMarked(start, filled);
    if (block.box.lo[axis] < block.box.hi[axis]) {
      add(parabola(distance), start);
      return;
    }
    const open = ghosts.values.slice(start);
    ghosts.length = start;
    for (const hasSecondCell of [1, 0]) {
      const from = ghosts.length;
      for (const at of open) if (filled[at + 2 * inward] === hasSecondCell) ghosts.push(at);
      add((hasSecondCell ? parabola : line)(distance), from);
    }
  }

  /** Undefined if the block's face is not one of the domain's. */
  #conditionAt({ box }: Block, side: Side): PoissonCondition | undefined {
    const { domain, period } = this.#geometry;
    if (period[side.axis] === 1) return "neumann";
    const isDomainFace = box[side.side][side.axis] === domain[side.side][side.axis];
    return isDomainFace ? this.#boundary.conditions[SIDES.indexOf(side)] : undefined;
  }
}
