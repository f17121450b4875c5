/** One level's own grids, each coarser than the last, and the cycle that runs through them. */

import type { Geometry } from "../../amr/index.ts";
import { AXES, type IntVect, perAxis } from "../../amr/index.ts";
import { BottomSolver } from "./bottom-solver.ts";
import { coarsenGrid, nextRatio } from "./coarsening.ts";
import { Field } from "./field.ts";
import { Grid } from "./grid.ts";
import { Smoother } from "./smoother.ts";
import { Storage } from "./storage.ts";
import type { Vector } from "./workspace.ts";

/** A grid this small goes to the bottom solver. */
const BOTTOM_CELLS = 64;
/** A cycle on several levels is limited by the boundaries between them, so more sweeps than these gain it nothing. */
const COMPOSITE_EFFORT = 2 / 3;

export class VCycle {
  readonly #grid: Grid;
  readonly #smoother: Smoother;
  readonly #below: CoarseGridCorrection | BottomSolver | undefined;
  readonly #residual: Field | undefined;

  /** `coarser` is the geometry of a level that corrects this one. No grid is made that it could stand in for. */
  constructor(grid: Grid, smoother: Smoother, coarser?: Geometry) {
    const { level, storage, boundary } = grid;
    const { domain } = level.geometry;
    const ratio = nextRatio(level.geometry);
    this.#grid = grid;
    this.#smoother = smoother;
    if (coarser && AXES.every((axis) => domain.size[axis] / ratio[axis] <= coarser.domain.size[axis])) return;
    const next = level.boxes.numPoints > BOTTOM_CELLS ? coarsenGrid(level, ratio) : undefined;
    if (!next) {
      this.#below = new BottomSolver(grid, smoother);
      return;
    }
    if (coarser) this.#residual = new Field(storage);
    const coarseDistance = perAxis((axis) => boundary.coarseDistance[axis] / ratio[axis]);
    this.#below = new CoarseGridCorrection(
      grid,
      new Grid(storage.workspace, next, { ...boundary, coarseDistance }),
      ratio,
      coarser,
    );
  }

  /**
   * Collective. Sets the grid's x to nearly the solution of L x = b with zero boundary values. It smooths only on the
   * way up, so the residual on the way down is b itself, and no grid has to work one out. `size` is roughly b's.
   */
  solve(size: number): void {
    this.#grid.x.data.fill(0);
    if (this.#below instanceof BottomSolver) {
      this.#below.solve();
    } else {
      this.#below?.correct(this.#grid.b, size);
      this.#smoother.smooth(size);
    }
  }

  /** Collective. Brings an x that was interpolated from a coarser level nearer to the solution of L x = b. */
  improve(size: number, values: Vector): void {
    const grid = this.#grid;
    if (this.#below instanceof BottomSolver) {
      this.#below.solve(values);
      return;
    }
    this.#smoother.smooth(size, values, COMPOSITE_EFFORT);
    if (!this.#below || !this.#residual) return;
    grid.fillGhosts(grid.x, values);
    grid.residual(grid.x, grid.b, this.#residual);
    this.#below.correct(this.#residual, size);
    this.#smoother.smooth(size, values, COMPOSITE_EFFORT);
  }
}

/** The step from one grid down to the next, and back. */
class CoarseGridCorrection {
  readonly #fine: Grid;
  readonly #coarse: Grid;
  readonly #ratio: IntVect;
  readonly #cycle: VCycle;
  /** Fine cells on the coarse grid's boxes and ranks, if those differ from the fine grid's. */
  readonly #staging: Field | undefined;

  constructor(fine: Grid, coarse: Grid, ratio: IntVect, coarser?: Geometry) {
    this.#fine = fine;
    this.#coarse = coarse;
    this.#ratio = ratio;
    this.#cycle = new VCycle(coarse, new Smoother(coarse), coarser);
    const { owners } = coarse.level;
    const boxes = coarse.level.boxes.map((box) => box.refine(ratio).shift(fine.level.geometry.domain.lo));
    const same = boxes.equals(fine.level.boxes) && owners.equals(fine.level.owners);
    this.#staging = same ? undefined : new Field(new Storage(fine.storage.workspace, { boxes, owners }, 0));
  }

  /** Collective. Adds to the fine grid's x what the coarse grid makes of a residual. */
  correct(residual: Field, size: number): void {
    const fine = this.#fine;
    const coarse = this.#coarse;
    const staging = this.#staging;
    staging?.fabs.parallelCopy(residual.fabs);
    coarse.b.restrictFrom(staging ?? residual, this.#ratio);
    this.#cycle.solve(size);
    coarse.fillGhosts(coarse.x);
    staging?.data.fill(0);
    coarse.x.addTo(staging ?? fine.x, this.#ratio);
    if (staging) fine.x.fabs.parallelCopy(staging.fabs, { mode: "add" });
  }
}
