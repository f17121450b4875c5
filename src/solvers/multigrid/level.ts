/** One level of the hierarchy, as the solver holds it. */

import type { Array3, Geometry, MultiFab } from "../../amr/index.ts";
import {
  AXES,
  type Box,
  type IntVect,
  joinBoxes,
  type Layout,
  layerOutside,
  memoize,
  perAxis,
  SIDES,
  type Side,
} from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import type { PoissonBoundary, PoissonCondition } from "./boundary-faces.ts";
import { CoarseFine } from "./coarse-fine.ts";
import { Field } from "./field.ts";
import { Grid } from "./grid.ts";
import { Smoother } from "./smoother.ts";
import type { MultigridLevel } from "./storage.ts";
import { VCycle } from "./v-cycle.ts";
import { Vector, Workspace } from "./workspace.ts";

export interface LevelOptions {
  readonly boundary: PoissonBoundary;
  readonly coarser: MultigridLevel | undefined;
  /** Whether something other than V-cycles solves on it. */
  readonly hasBaseSolver: boolean;
}

export class Level {
  /** The caller's boxes. Those of the grid are joined from them, and so have fewer ghost cells. */
  readonly layout: Layout;
  readonly grid: Grid;
  /** The cycle for when this is the first level of a solve. */
  readonly baseCycle: VCycle | undefined;
  /** The cycle for when a coarser level has corrected this one first. */
  readonly fineCycle: VCycle | undefined;
  /** Undefined if no level lies below. */
  readonly coarseFine: CoarseFine | undefined;
  readonly phi: Field;
  readonly rhs: Field;
  /** On the grid's boundary faces: the values of the potential, and of its correction. */
  readonly phiValues: Vector;
  readonly correctionValues: Vector;

  /** A level keeps nothing from one solve to the next, so all solvers that have it share one. */
  static of(comm: Communicator, level: MultigridLevel, options: LevelOptions): Level {
    const { boundary, coarser, hasBaseSolver } = options;
    const parts = [level, coarser].flatMap((part) => (part ? [part.boxes, part.owners, part.geometry] : []));
    return memoize(
      [comm, boundary, ...parts],
      `multigrid level ${hasBaseSolver}`,
      () => new Level(comm, level, options),
    );
  }

  private constructor(comm: Communicator, { geometry, boxes, owners }: MultigridLevel, options: LevelOptions) {
    const { boundary, coarser, hasBaseSolver } = options;
    const workspace = new Workspace(comm);
    const ratio = coarser ? checkedRatio(coarser, { geometry, boxes, owners }) : ([1, 1, 1] as const);
    this.layout = { boxes, owners };
    const level = { geometry, ...joinBoxes(this.layout) };
    // A single cell keeps its axes, or there would be no equation.
    const thin = perAxis((axis) => geometry.domain.size[axis] === 1 && geometry.domain.numPoints > 1);
    const conditions = conditionsOn(geometry, thin, boundary);
    this.grid = new Grid(workspace, level, { conditions, thin, coarseDistance: perAxis((axis) => ratio[axis] / 2) });
    this.coarseFine =
      coarser && new CoarseFine(this.grid, { geometry: coarser.geometry, ...joinBoxes(coarser) }, ratio);
    const smoother = hasBaseSolver ? undefined : new Smoother(this.grid);
    this.baseCycle = smoother && new VCycle(this.grid, smoother);
    this.fineCycle = smoother && coarser && new VCycle(this.grid, smoother, coarser.geometry);
    this.phi = new Field(this.grid.storage);
    this.rhs = new Field(this.grid.storage);
    this.phiValues = new Vector(workspace, this.grid.faces.dirichletValues());
    this.correctionValues = new Vector(workspace, this.phiValues.length);
  }

  /** Takes the valid cells of the caller's data. */
  load(phi: MultiFab, rhs: MultiFab): void {
    for (const fab of phi.localFabs()) this.#arrayHolding(fab.box, this.phi).copy(fab.read(), fab.box);
    for (const fab of rhs.localFabs()) this.#arrayHolding(fab.box, this.rhs).copy(fab.read(), fab.box);
  }

  /** Gives back the valid cells, and the ghost cells that share a face with one. */
  store(phi: MultiFab): void {
    for (const fab of phi.localFabs()) {
      const target = fab.write();
      const source = this.#arrayHolding(fab.box, this.phi);
      target.copy(source, fab.box);
      for (const side of SIDES) if (phi.ghosts[side.axis] > 0) target.copy(source, layerOutside(fab.box, side));
    }
  }

  /** The array of a field that holds one of the caller's boxes. */
  #arrayHolding({ lo }: Box, field: Field): Array3 {
    return field.fabs.fab(this.grid.level.boxes.find(...lo)).write();
  }
}

/** The condition on each side of the domain. An axis one cell thick drops out, as if nothing varied along it. A rule such
 * as `() => "dirichlet"` treats that axis like the others, and is accepted. A rule that gives it a condition of its own
 * asks for something that one cell cannot resolve, and is refused.
 */
function conditionsOn(
  { periodic }: Geometry,
  thin: readonly boolean[],
  boundary: PoissonBoundary,
): (PoissonCondition | undefined)[] {
  const kindsAlong = (axis: number): string =>
    (["lo", "hi"] as const)
      .map((side) => boundary({ axis, side }))
      .map((kind) => (typeof kind === "function" ? "value" : kind))
      .join();
  const bounded = AXES.filter((axis) => !periodic[axis] && !thin[axis]);
  for (const axis of AXES.filter((a) => thin[a] && !periodic[a])) {
    const kinds = kindsAlong(axis);
    const isGeneral =
      bounded.length > 0 ? bounded.some((other) => kindsAlong(other) === kinds) : !kinds.includes("value");
    if (kinds !== "neumann,neumann" && !isGeneral) {
      throw new RangeError(
        `axis ${axis} is one cell thick, so it drops out and its faces can hold no value; make them "neumann"`,
      );
    }
  }
  return SIDES.map((side) => {
    if (periodic[side.axis]) return undefined;
    return thin[side.axis] ? "neumann" : conditionAt(side, boundary);
  });
}

function conditionAt({ axis, side }: Side, boundary: PoissonBoundary): PoissonCondition {
  const condition = boundary({ axis, side });
  if (condition === "neumann" || condition === "dirichlet" || typeof condition === "function") return condition;
  throw new RangeError(`a boundary is "neumann", "dirichlet" or a function, not ${JSON.stringify(condition)}`);
}

function checkedRatio(coarse: MultigridLevel, fine: MultigridLevel): IntVect {
  const from = coarse.geometry.domain;
  const to = fine.geometry.domain;
  const ratio = perAxis((axis) => to.size[axis] / from.size[axis]);
  const allowed = (axis: number): boolean => ratio[axis] === 2 || ratio[axis] === 4 || to.size[axis] === 1;
  if (!AXES.every(allowed) || !from.refine(ratio).equals(to)) {
    throw new RangeError(`domain ${to} is not ${from} refined by 2 or 4 on each axis that is over one cell thick`);
  }
  for (const box of fine.boxes) {
    if (!box.coarsen(ratio).refine(ratio).equals(box)) {
      throw new RangeError(`box ${box} is not made of whole cells of the level below, whose ratio is (${ratio})`);
    }
  }
  return ratio;
}

/** Refuses data that is not one component on a layout. */
export function requireOn(layout: Layout, data: MultiFab | undefined, name: string): MultiFab {
  if (data?.components.length === 1 && data.boxes.equals(layout.boxes) && data.owners.equals(layout.owners))
    return data;
  throw new RangeError(
    `${name} must be a MultiFab of one component, on the boxes and owners that the solver was given`,
  );
}
