/** What a group's own particles say of it. No result depends on their order. */
import { AXES, type Geometry, perAxis, type RealVect, Scratch } from "../../../src/amr/index.ts";
import { concatenated, ExactSum, rounderFor } from "../../../src/comm/index.ts";
import { exponentOf } from "../../../src/kernel/index.ts";
import { rankOfLabel } from "./global-links.ts";
import type { GroupPart, Groups } from "./groups.ts";
import { MASS, ROW_DOUBLES, VELOCITY } from "./particles.ts";

export interface Bulk {
  /** The least id of its particles. */
  readonly id: number;
  readonly particles: number;
  readonly mass: number;
  /** The centre of mass, folded into the domain. Null on a periodic axis that the group spans. */
  readonly center: readonly (number | null)[];
  /** Of the centre of mass. Null if the particles have no velocities. */
  readonly velocity: RealVect | null;
  /** The rms of one component of the velocity about that, weighted by mass. */
  readonly dispersion: number | null;
  /** Its densest place, found by shrinking spheres. */
  readonly core: RealVect;
}

/** Each sphere has this part of the radius of the last. They stop at 1% of the particles, within these limits. */
const SHRINKAGE = 0.85;
const FEWEST_IN_CORE = 16;
const ENOUGH_IN_CORE = 1000;

/** Collective. Of the groups whose home is this rank. Only those that cross to another rank's boxes are sent. */
export function measureGroups(groups: Groups): Bulk[] {
  const { particles, parts } = groups;
  const others = exchangeParts(groups);
  const scratch = new Scratch(Float64Array);
  const terms = new Scratch(Float64Array);
  return parts
    .filter(({ isFirst }) => isFirst)
    .map((part) => {
      const rows = scratch.take(ROW_DOUBLES * part.size);
      particles.copyRows(part.members, rows);
      let filled = ROW_DOUBLES * part.members.length;
      for (const more of others.get(part.label) ?? []) {
        rows.set(more, filled);
        filled += more.length;
      }
      return measure(part, rows, terms.take(part.size), groups);
    });
}

/** Collective. By label, the rows of a group's parts other than the first. Each is sent after its label and size. */
function exchangeParts({ particles, parts }: Groups): Map<number, Float64Array[]> {
  const pieces = new Map<number, Float64Array[]>();
  for (const { label, members } of parts.filter(({ isFirst }) => !isFirst)) {
    const piece = new Float64Array(2 + ROW_DOUBLES * members.length);
    piece.set([label, members.length]);
    particles.copyRows(members, piece.subarray(2));
    append(pieces, rankOfLabel(label), piece);
  }
  const outgoing = new Map([...pieces].map(([rank, list]) => [rank, concatenated(list)]));
  const received = new Map<number, Float64Array[]>();
  for (const message of particles.comm.exchange(outgoing).values()) {
    for (let at = 0; at < message.length; ) {
      const end = at + 2 + ROW_DOUBLES * message[at + 1];
      append(received, message[at], message.subarray(at + 2, end));
      at = end;
    }
  }
  return received;
}

export function append<Item>(lists: Map<number, Item[]>, key: number, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/** It overwrites the rows. `terms` has room for a number from each. */
function measure({ id, size }: GroupPart, rows: Float64Array, terms: Float64Array, groups: Groups): Bulk {
  const { geometry, hasVelocities } = groups.particles;
  const spans = AXES.map((axis) => !unwrap(rows, axis, geometry, groups.conventions.linkingLength, terms));
  for (let n = 0; n < size; n++) terms[n] = rows[ROW_DOUBLES * n + MASS];
  const mass = new ExactSum().addAll(terms).value;
  const center = perAxis((axis) => moment(rows, axis, terms) / mass);
  const velocity = hasVelocities ? perAxis((axis) => moment(rows, VELOCITY + axis, terms) / mass) : null;
  const dispersion = velocity && Math.sqrt(squaredSpeeds(rows, velocity, terms) / (3 * mass));
  const core = shrinkSpheres(rows, center, mass);
  return {
    id,
    particles: size,
    mass,
    center: AXES.map((axis) => (spans[axis] ? null : geometry.wrap(axis, center[axis]))),
    velocity,
    dispersion,
    core: perAxis((axis) => geometry.wrap(axis, core[axis])),
  };
}

/**
 * Moves the particles on one side of a periodic face by a period, to join the others. A connected group leaves at most
 * one gap along the axis that is wider than a link. False if it leaves none.
 */
function unwrap(rows: Float64Array, axis: number, geometry: Geometry, link: number, values: Float64Array): boolean {
  if (!geometry.periodic[axis]) return true;
  const period = geometry.lengths[axis];
  let low = Infinity;
  let high = -Infinity;
  for (let at = axis; at < rows.length; at += ROW_DOUBLES) {
    if (rows[at] < low) low = rows[at];
    if (rows[at] > high) high = rows[at];
  }
  if (period - (high - low) > link) return true;
  for (let n = 0; n < values.length; n++) values[n] = rows[ROW_DOUBLES * n + axis];
  const lastBelow = values.sort().find((value, n) => values[n + 1] - value > link);
  if (lastBelow === undefined) return false;
  for (let at = axis; at < rows.length; at += ROW_DOUBLES) if (rows[at] <= lastBelow) rows[at] += period;
  return true;
}

/** The sum of mass times a column. */
function moment(rows: Float64Array, column: number, terms: Float64Array): number {
  for (let n = 0; n < terms.length; n++) terms[n] = rows[ROW_DOUBLES * n + MASS] * rows[ROW_DOUBLES * n + column];
  return new ExactSum().addAll(terms).value;
}

/** The sum of m |v - mean|^2. */
function squaredSpeeds(rows: Float64Array, [meanX, meanY, meanZ]: RealVect, terms: Float64Array): number {
  for (let n = 0; n < terms.length; n++) {
    const at = ROW_DOUBLES * n;
    const x = rows[at + VELOCITY] - meanX;
    const y = rows[at + VELOCITY + 1] - meanY;
    const z = rows[at + VELOCITY + 2] - meanZ;
    terms[n] = rows[at + MASS] * (x * x + y * y + z * z);
  }
  return new ExactSum().addAll(terms).value;
}

/**
 * The centre of mass of ever smaller spheres, each about the last one's. Where a group is two clumps and a bridge, that
 * ends in a clump, while the centre of mass of the whole may lie between them. Terms are pre-rounded, so sums are exact.
 */
function shrinkSpheres(rows: Float64Array, start: RealVect, totalMass: number): RealVect {
  let count = rows.length / ROW_DOUBLES;
  const fewest = Math.min(Math.max(count / 100, FEWEST_IN_CORE), ENOUGH_IN_CORE);
  let [x, y, z] = start;
  let squaredRadius = 0;
  for (let at = 0; at < rows.length; at += ROW_DOUBLES) {
    const dx = rows[at] - x;
    const dy = rows[at + 1] - y;
    const dz = rows[at + 2] - z;
    squaredRadius = Math.max(squaredRadius, dx * dx + dy * dy + dz * dz);
  }
  const massRounder = rounderFor(exponentOf(totalMass) - 49);
  // Particles at one position would never leave the sphere.
  const leastSquaredRadius = squaredRadius * 1e-12;
  while (squaredRadius > leastSquaredRadius) {
    squaredRadius *= SHRINKAGE * SHRINKAGE;
    const rounder = rounderFor(exponentOf(totalMass * Math.sqrt(squaredRadius)) - 49);
    let kept = 0;
    let mass = 0;
    let sumX = 0;
    let sumY = 0;
    let sumZ = 0;
    for (let at = 0; at < ROW_DOUBLES * count; at += ROW_DOUBLES) {
      const dx = rows[at] - x;
      const dy = rows[at + 1] - y;
      const dz = rows[at + 2] - z;
      if (dx * dx + dy * dy + dz * dz > squaredRadius) continue;
      const weight = rows[at + MASS];
      mass += weight + massRounder - massRounder;
      sumX += weight * dx + rounder - rounder;
      sumY += weight * dy + rounder - rounder;
      sumZ += weight * dz + rounder - rounder;
      const to = ROW_DOUBLES * kept++;
      rows[to] = rows[at];
      rows[to + 1] = rows[at + 1];
      rows[to + 2] = rows[at + 2];
      rows[to + MASS] = weight;
    }
    if (kept < fewest || mass === 0) break;
    count = kept;
    x += sumX / mass;
    y += sumY / mass;
    z += sumZ / mass;
  }
  return [x, y, z];
}
