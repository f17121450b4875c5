/** The sums and extremes of a file's particles, which show whether it is in the units that it is taken to be in. */
import { AXES, extentOf, largestMagnitude, type ParticleContainer, type RealVect } from "../amr/index.ts";
import { type Communicator, ExactSum } from "../comm/index.ts";
import { cbrt } from "../kernel/index.ts";

export interface ParticleTotals {
  readonly count: number;
  readonly mass: number;
  /** Per axis, from the least coordinate to the greatest, before any is wrapped. */
  readonly spans: readonly number[];
  /** The greatest magnitude of any component of a velocity. */
  readonly fastest: number;
}

/** A batch has the columns x, y, z, id, mass and three velocities. */
const MASS = 4;

/** Displaced particles that have not been wrapped reach a little past both faces. */
const WIDEST_SPAN = 1.2;

/** In km/s. */
const SPEED_OF_LIGHT = 299792.458;

/** Collective. Each batch has the columns of a container, and is added to `particles` if that is given. */
export function scanBatches(
  batches: Iterable<Float64Array[]>,
  comm: Communicator,
  particles?: ParticleContainer,
): ParticleTotals {
  let count = 0;
  const mass = new ExactSum();
  const least = AXES.map(() => Infinity);
  const greatest = AXES.map(() => -Infinity);
  let fastest = 0;
  for (const batch of batches) {
    count += batch[0].length;
    mass.addAll(batch[MASS]);
    for (const [axis, [low, high]] of extentOf(batch).entries()) {
      least[axis] = Math.min(least[axis], low);
      greatest[axis] = Math.max(greatest[axis], high);
      fastest = Math.max(fastest, largestMagnitude(batch[MASS + 1 + axis]));
    }
    particles?.addAll(batch);
    particles?.redistributePending();
  }
  const spans = AXES.map((axis) => comm.max(greatest[axis]) - comm.min(least[axis]));
  return { count: comm.sum(count), mass: comm.sum(mass), spans, fastest: comm.max(fastest) };
}

/** Whether `count` particles that span so much along an axis fill a periodic box of these `lengths`. */
export function fillsSide(span: number, axis: number, lengths: RealVect, count: number): boolean {
  // A lattice falls short of each side by one spacing.
  const spacing = cbrt((lengths[0] * lengths[1] * lengths[2]) / count);
  return span <= WIDEST_SPAN * lengths[axis] && span >= 0.95 * lengths[axis] - 1.5 * spacing;
}

export function speedProblem({ fastest }: ParticleTotals): string | undefined {
  if (fastest < SPEED_OF_LIGHT) return undefined;
  return `a particle moves at ${Number(fastest.toPrecision(3))}, which in km/s is faster than light; velocities must be proper peculiar km/s`;
}
