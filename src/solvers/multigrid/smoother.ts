/**
 * Red-black Gauss-Seidel sweeps for L x = b. Cells of one colour are independent, so boxes do not matter. Here x is
 * only a correction, of which a cycle gets two digits right, so single precision costs the answer nothing.
 */
import { perAxis, type RealVect } from "../../amr/index.ts";
import { fitsOneRank, nextRatio } from "./coarsening.ts";
import type { Grid } from "./grid.ts";
import { RedBlackField } from "./red-black-field.ts";
import type { Vector } from "./workspace.ts";

/** By the number of axes along which the smoother acts, from none to three. The values were found by trial. */
const SCHEDULES = [
  { sweeps: 1, overRelaxation: 1 },
  { sweeps: 10, overRelaxation: 1 },
  { sweeps: 8, overRelaxation: 1.18 },
  { sweeps: 6, overRelaxation: 1.22 },
];

/** Sweeps cost little on the smallest grids, whose few cells stand poorly for a ragged region. */
const SMALL_GRID = { sweeps: 16, overRelaxation: 1.4 };

export class Smoother {
  readonly #grid: Grid;
  readonly #schedule: (typeof SCHEDULES)[number];
  /** The greatest 1 / dx^2, and each axis's in that unit. */
  readonly #unit: number;
  readonly #coupling: RealVect;
  readonly #x: RedBlackField;
  readonly #b: RedBlackField;
  /** The over-relaxation over -L's diagonal in the valid cells, and zero elsewhere. */
  readonly #weights: RedBlackField;
  #isWeighted = false;

  constructor(grid: Grid) {
    this.#grid = grid;
    const axes = nextRatio(grid.level.geometry).filter((ratio) => ratio > 1).length;
    this.#schedule = axes === 3 && fitsOneRank(grid.level.boxes) ? SMALL_GRID : SCHEDULES[axes];
    this.#unit = Math.max(...grid.coupling);
    this.#coupling = perAxis((axis) => grid.coupling[axis] / this.#unit);
    this.#x = new RedBlackField(grid.storage);
    this.#b = new RedBlackField(grid.storage);
    this.#weights = new RedBlackField(grid.storage);
  }

  /**
   * Collective. Improves the grid's x, whose boundary values are `values`, or else zero. `size` is roughly that of b,
   * and the same on every rank: dividing by it keeps any units within range. `effort` is the share of
   * the usual sweeps to take.
   */
  smooth(size: number, values?: Vector, effort = 1): void {
    const { x, b, ghostExchange, faces, coupling } = this.#grid;
    this.#x.load(x, this.#unit / size);
    this.#b.load(b, 1 / size);
    if (!this.#isWeighted) this.#setWeights();
    if (values)
      faces.moveToRhs(
        values,
        this.#b,
        perAxis((axis) => coupling[axis] / size),
      );
    for (let sweep = 0; sweep < effort * this.#schedule.sweeps; sweep++) {
      for (let colour = 0; colour < 2; colour++) {
        ghostExchange.fillFor(colour, this.#x);
        faces.fillFor(colour, this.#x);
        this.#relax(colour);
      }
    }
    this.#x.store(x, size / this.#unit);
  }

  /** The grid's x serves as scratch, since the smoother has copied it by now. */
  #setWeights(): void {
    const { x, storage, faces } = this.#grid;
    const { data } = x;
    const [cx, cy, cz] = this.#coupling;
    const { overRelaxation } = this.#schedule;
    const inside = overRelaxation / (2 * (cx + cy + cz));
    data.fill(0);
    storage.forEachRow((start, end) => {
      for (let n = start; n < end; n++) data[n] = inside;
    });
    faces.adjustWeights(data, this.#coupling, overRelaxation);
    this.#weights.load(x, 1);
    this.#isWeighted = true;
  }

  #relax(colour: number): void {
    const { blocks, workspace } = this.#grid.storage;
    const { relax } = workspace.loops;
    const { address: x, half } = this.#x;
    const { address: b } = this.#b;
    const { address: weights } = this.#weights;
    const [cx, cy, cz] = this.#coupling;
    for (const { first, nx, ny, nz, jStride, kStride } of blocks) {
      relax(x, b, weights, half, colour, first, nx, ny, nz, jStride, kStride, cx, cy, cz);
    }
  }
}
