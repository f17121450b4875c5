/**
 * The gas that a flow has carried, at the centres of the cells. The gas at x came from the q with q + psi(q) = x. It has
 * the velocity of that q, and the mean density over det(1 + grad psi). Nothing is deposited, so no window smooths it.
 * Nor is anything expanded in powers of psi, which on a fine grid is longer than a cell.
 */
import { AXES, type Fab, type MultiFab, perAxis, type RealVect } from "../../../../src/amr/index.ts";
import { MOMENTA } from "../../fields.ts";
import type { Bias, Flow } from "./flow.ts";
import type { Potential } from "./modes.ts";
import { SPLINE_REACH, SplinePoint, splineFilter } from "./quintic-spline.ts";

export interface GridGasOptions {
  readonly meanDensity: number;
  readonly species?: Bias;
  /** If not, the gas is at rest. */
  readonly isMoving: boolean;
}

const CENTER: RealVect = [0.5, 0.5, 0.5];

/** In cells. Newton's method leaves an error of less than the square of its last step. */
const LAST_STEP = 0.01;
const MOST_STEPS = 100;

/**
 * Collective. Sets the density and momenta of a state on the flow's lattice. Gives false if streams have already
 * crossed somewhere, since the gas then has no one density.
 */
export function setGasFromFlow(
  state: MultiFab,
  flow: Flow,
  { meanDensity, species, isMoving }: GridGasOptions,
): boolean {
  const { modes, lattice } = flow;
  const displacement = flow.displacement(species);
  const density = state.select(["density"]);
  setJacobian(flow, displacement, density);
  if (!(density.min() > 0)) return false;
  const origins = findOrigins(flow, displacement);
  if (!origins) return false;

  const coefficients = withGhostsFor(origins, 1);
  const setFromOrigins = (target: MultiFab): void => {
    coefficients.fillBoundary(lattice.geometry);
    for (const fab of target.localFabs()) interpolate(coefficients.fab(fab.index), origins.fab(fab.index), fab);
  };
  modes.filter(density, splineFilter, coefficients);
  setFromOrigins(density);
  if (!(density.min() > 0)) return false;
  changeCells(density, density, (jacobian) => 1 / jacobian);
  // Values at points add up to the whole mass only nearly.
  const scale = (meanDensity * lattice.geometry.domain.numPoints) / density.sum();
  changeCells(density, density, (relative) => scale * relative);

  for (const axis of isMoving ? AXES : []) {
    const momentum = state.select([MOMENTA[axis]]);
    modes.evaluate(flow.velocity, { derivatives: [axis], offset: CENTER, filter: splineFilter }, coefficients);
    setFromOrigins(momentum);
    changeCells(momentum, density, (motion, rho) => rho * flow.velocityFactor * motion);
  }
  return true;
}

/** det(1 + grad psi), at the q of each cell's centre. */
function setJacobian(flow: Flow, displacement: Potential, target: MultiFab): void {
  const pairs = AXES.flatMap((i) => AXES.slice(i).map((j) => [i, j]));
  const strain = flow.newField(pairs.length);
  for (const [n, derivatives] of pairs.entries())
    flow.modes.evaluate(displacement, { derivatives, offset: CENTER }, strain.select([n]));
  for (const fab of strain.localFabs()) {
    const [xx, xy, xz, yy, yz, zz] = pairs.map((_, n) => fab.read(n).data);
    const array = target.fab(fab.index).write();
    let n = 0;
    array.forEachRow(fab.box, (start, end) => {
      for (let at = start; at < end; at++, n++) {
        const a = 1 + xx[n];
        const b = 1 + yy[n];
        const c = 1 + zz[n];
        array.data[at] =
          a * (b * c - yz[n] * yz[n]) - xy[n] * (xy[n] * c - yz[n] * xz[n]) + xz[n] * (xy[n] * yz[n] - b * xz[n]);
      }
    });
  }
}

/** Collective. For each cell, q - x in cells. */
function findOrigins(flow: Flow, displacement: Potential): MultiFab | undefined {
  const { comm, geometry } = flow.lattice;
  // Minus the coefficients of psi are the first guess, and their extremes bound every answer.
  const origins = flow.newField(3);
  for (const axis of AXES) {
    const component = origins.select([axis]);
    flow.modes.evaluate(displacement, { derivatives: [axis], offset: CENTER, filter: splineFilter }, component);
    changeCells(component, component, (psi) => -psi / geometry.cellSize[axis]);
  }
  const backward = withGhostsFor(origins, 3);
  backward.parallelCopy(origins);
  backward.fillBoundary(geometry);
  const isSolved = [...origins.localFabs()].every((fab) =>
    solveForOrigins(backward.fab(fab.index), fab, backward.ghosts),
  );
  return comm.min(Number(isSolved)) === 1 ? origins : undefined;
}

/** Collective. A field with the ghost cells that a spline needs at these offsets. */
function withGhostsFor(offsets: MultiFab, components: number): MultiFab {
  const ghosts = perAxis((axis) => SPLINE_REACH + Math.ceil(Math.max(-offsets.min(axis), offsets.max(axis))));
  return offsets.like({ components, ghosts });
}

/** Solves s = backward(x + s) in each cell, by Newton's method from the s in `origins`. */
function solveForOrigins(backward: Fab, origins: Fab, ghosts: readonly number[]): boolean {
  const shape = backward.read();
  const coefficients = perAxis((axis) => backward.read(axis).data);
  const results = perAxis((axis) => origins.write(axis).data);
  const point = new SplinePoint(shape);
  const rows = perAxis(() => new Float64Array(3));
  const [offset, residual, step] = perAxis(() => new Float64Array(3));

  function converges(index: number): boolean {
    for (let count = 0; count < MOST_STEPS; count++) {
      point.moveTo(index, offset);
      for (let axis = 0; axis < 3; axis++) {
        residual[axis] = offset[axis] - point.valueAndGradient(coefficients[axis], rows[axis]);
        rows[axis][axis] -= 1;
      }
      solveLinear(rows, residual, step);
      const length = Math.sqrt(step[0] * step[0] + step[1] * step[1] + step[2] * step[2]);
      if (!Number.isFinite(length)) return false;
      // The field changes within a cell, so a longer step would overshoot. A shrinking limit also breaks cycles.
      const share = Math.min(1, 4 / (4 + count) / length);
      for (let axis = 0; axis < 3; axis++) {
        const farthest = ghosts[axis] - SPLINE_REACH;
        offset[axis] = Math.max(-farthest, Math.min(farthest, offset[axis] + share * step[axis]));
      }
      if (length < LAST_STEP) return true;
    }
    return false;
  }

  let isSolved = true;
  let n = 0;
  shape.forEachRow(origins.box, (start, end) => {
    for (let index = start; index < end && isSolved; index++, n++) {
      for (let axis = 0; axis < 3; axis++) offset[axis] = results[axis][n];
      isSolved = converges(index);
      for (let axis = 0; axis < 3; axis++) results[axis][n] = offset[axis];
    }
  });
  return isSolved;
}

/** Cramer's rule for three equations: the inverse's columns are the cross products of the rows. */
function solveLinear(rows: readonly Float64Array[], right: Float64Array, solution: Float64Array): void {
  let determinant = 0;
  for (let i = 0; i < 3; i++) {
    const j = (i + 1) % 3;
    const k = (i + 2) % 3;
    solution[i] = 0;
    for (let row = 0; row < 3; row++) {
      const u = rows[(row + 1) % 3];
      const v = rows[(row + 2) % 3];
      const cofactor = u[j] * v[k] - u[k] * v[j];
      solution[i] += cofactor * right[row];
      if (row === 0) determinant += cofactor * rows[0][i];
    }
  }
  for (let i = 0; i < 3; i++) solution[i] /= determinant;
}

function interpolate(coefficients: Fab, origins: Fab, target: Fab): void {
  const source = coefficients.read();
  const offsets = perAxis((axis) => origins.read(axis).data);
  const array = target.write();
  const point = new SplinePoint(source);
  const offset = new Float64Array(3);
  let n = 0;
  array.forEachRow(target.box, (start, end, j, k) => {
    for (let at = start, index = source.index(target.box.lo[0], j, k); at < end; at++, index++, n++) {
      for (let axis = 0; axis < 3; axis++) offset[axis] = offsets[axis][n];
      point.moveTo(index, offset);
      array.data[at] = point.value(source.data);
    }
  });
}

/** Both fields have one component, and the same ghost cells. */
function changeCells(target: MultiFab, other: MultiFab, change: (own: number, other: number) => number): void {
  for (const fab of target.localFabs()) {
    const array = fab.write();
    const others = other.fab(fab.index).read().data;
    array.forEachRow(fab.box, (start, end) => {
      for (let n = start; n < end; n++) array.data[n] = change(array.data[n], others[n]);
    });
  }
}
