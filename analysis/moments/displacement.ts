/** The particles' mean squared displacement, unwrapped across periodic faces. */
import { z } from "zod";
import {
  isPeriodicityUnknown,
  joinedAxes,
  perAxis,
  type RealVect,
  refuseUnknownPeriodicity,
  requireRectilinear,
  type Snapshot,
  type SnapshotHeader,
} from "../../src/amr/index.ts";
import { type Communicator, ExactSum } from "../../src/comm/index.ts";
import { InputError } from "../../src/errors.ts";
import { checkOptions } from "../../src/task/index.ts";
import { periodicOption } from "../reeber/index.ts";
import { sortTogether, WIDTH } from "./rows.ts";

export const displacementOptions = z.object({
  species: z.string().optional().describe("the particles to follow (default: DM, or the only ones)"),
  velocity: z
    .tuple([z.string(), z.string(), z.string()])
    .optional()
    .describe("their columns of velocity, which choose the periodic image (default: the nearest image)"),
  periodic: periodicOption("tracks"),
});

export type DisplacementOptions = z.input<typeof displacementOptions>;

/** Since the first snapshot, over the particles that have been in every one. */
export interface Displacement {
  readonly step: number;
  readonly time: number;
  readonly particles: number;
  readonly msd: number;
  /** Its three terms. */
  readonly byAxis: RealVect;
  /** The mean displacement. */
  readonly drift: RealVect;
  /** The mean squared displacement from that. */
  readonly msdLessDrift: number;
  /**
   * The farthest that a particle was, along a periodic axis, from where it was expected, in lengths of the domain.
   * Near 1/2, the snapshots are too far apart to tell which way it went, and are refused.
   */
  readonly farthest: number;
}

export interface Tracks extends Displacement {
  /** This rank's share, by id. A row is an id, the first position, and the present one unwrapped. */
  readonly rows: Float64Array;
}

/** In lengths of the domain. Among many particles that stray by over 1/2, some are all but sure to seem this far off. */
const FARTHEST = 0.45;

/** The species, once it is known to be there with the columns that are asked for. */
export function speciesOf({ species: given, velocity }: DisplacementOptions, available: SnapshotHeader): string {
  // Particles have their true positions however the nodes are moved.
  requireRectilinear({ coordinates: available.attributes.coordinates }, "a displacement");
  const names = available.species.map(({ name }) => name);
  if (names.length === 0) throw new InputError("there are no particles to follow");
  const name = given ?? (names.length === 1 ? names[0] : names.find((other) => other === "DM"));
  if (name === undefined)
    throw new InputError(`say which particles to follow, with the option "species"; there are: ${names.join(", ")}`);
  const reals = available.species.find((species) => species.name === name)?.reals;
  const missing = reals && velocity?.find((column) => !reals.includes(column));
  if (missing !== undefined)
    throw new InputError(`the particles ${name} have no "${missing}"; they have: ${reals?.join(", ") || "no columns"}`);
  return name;
}

/** Collective. Give it each snapshot in turn, with what it gave on this rank for the one before. */
export function trackParticles(
  snapshot: Snapshot,
  previous: Pick<Tracks, "rows" | "time"> | undefined,
  options: DisplacementOptions = {},
): Tracks {
  const { comm, geometry, step, time } = snapshot;
  const checked = checkOptions(displacementOptions, options);
  const present = presentRows(snapshot, speciesOf(checked, snapshot), checked.velocity);
  const [now, before] = sortTogether(comm, previous ? [present, previous.rows] : [present]);
  requireDistinct(comm, now);
  const elapsed = time - (previous?.time ?? time);
  const rows = new Float64Array(now.length);
  const periodic = joinedAxes(geometry, checked.periodic);
  let end = 0;
  let farthest = 0;
  let mostPeriods = 0;
  for (let at = 0, old = 0; at < now.length; at += WIDTH) {
    while (before && old < before.length && before[old] < now[at]) old += WIDTH;
    if (before && before[old] !== now[at]) continue;
    rows[end] = now[at];
    for (let axis = 0; axis < 3; axis++) {
      const position = now[at + 1 + axis];
      let periods = 0;
      if (before && periodic[axis]) {
        const gap = (before[old + 4 + axis] + now[at + 4 + axis] * elapsed - position) / geometry.lengths[axis];
        periods = Math.round(gap);
        farthest = Math.max(farthest, Math.abs(gap - periods));
        mostPeriods = Math.max(mostPeriods, Math.abs(periods));
      }
      rows[end + 1 + axis] = before ? before[old + 1 + axis] : position;
      // Whole periods are added afresh at each step, so rounding does not build up.
      rows[end + 4 + axis] = position + periods * geometry.lengths[axis];
    }
    end += WIDTH;
  }
  farthest = comm.max(farthest);
  if (isPeriodicityUnknown(snapshot.attributes, checked.periodic) && (comm.max(mostPeriods) > 0 || farthest > FARTHEST))
    refuseUnknownPeriodicity("a particle may have crossed its faces");
  if (farthest > FARTHEST) {
    throw new InputError(
      `by step ${step} a particle has strayed by ${farthest.toFixed(2)} of the periodic domain, too near a half to tell which way it went; take snapshots that are closer together, or give the option "velocity"`,
    );
  }
  const kept = rows.subarray(0, end);
  return { step, time, ...averages(comm, kept), farthest, rows: kept };
}

/** A row is an id, a position, and a velocity or zeros. */
function presentRows(snapshot: Snapshot, species: string, velocity: readonly string[] = []): Float64Array {
  const tiles = snapshot.levels.flatMap((_, level) => [...snapshot.particles(species, level).localTiles()]);
  const rows = new Float64Array(WIDTH * tiles.reduce((count, tile) => count + tile.count, 0));
  let first = 0;
  for (const tile of tiles) {
    for (const [place, name] of ["id", "x", "y", "z", ...velocity].entries()) {
      const column = tile.column(name);
      for (let n = 0; n < column.length; n++) rows[first + WIDTH * n + place] = column[n];
    }
    first += WIDTH * tile.count;
  }
  return rows;
}

function requireDistinct(comm: Communicator, rows: Float64Array): void {
  let at = WIDTH;
  while (at < rows.length && rows[at] !== rows[at - WIDTH]) at += WIDTH;
  const twice = comm.min(rows[at] ?? Infinity);
  if (twice < Infinity) throw new InputError(`two particles have the id ${twice}, so they cannot be followed`);
}

function averages(comm: Communicator, rows: Float64Array): Omit<Displacement, "step" | "time" | "farthest"> {
  const particles = comm.sum(rows.length / WIDTH);
  const moves = perAxis((axis) =>
    new Float64Array(rows.length / WIDTH).map((_, n) => rows[WIDTH * n + 4 + axis] - rows[WIDTH * n + 1 + axis]),
  );
  const meansOf = (term: (move: number, axis: number) => number): RealVect => {
    const sums = comm.sumEach(moves.map((list, axis) => new ExactSum().addAll(list.map((move) => term(move, axis)))));
    return perAxis((axis) => sums[axis] / particles);
  };
  const drift = meansOf((move) => move);
  const byAxis = meansOf((move) => move * move);
  const spread = meansOf((move, axis) => (move - drift[axis]) * (move - drift[axis]));
  const total = ([x, y, z]: RealVect): number => x + y + z;
  return { particles, msd: total(byAxis), byAxis, drift, msdLessDrift: total(spread) };
}
