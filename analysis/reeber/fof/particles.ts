/** One rank's particles of a species, numbered through the tiles of all levels, and a tree of them. */
import {
  AXES,
  type Geometry,
  type ParticleTile,
  perAxis,
  type RealVect,
  type Snapshot,
} from "../../../src/amr/index.ts";
import { type Communicator, concatenated, ExactSum } from "../../../src/comm/index.ts";
import { PARTICLE_VELOCITIES, particleTilesOf, requireSoundParticles } from "../../../src/task/index.ts";
import { KdTree, POINT_DOUBLES, type PointSet, pointSetOf } from "./kd-tree.ts";

/** A particle's row has x, y and z, and then these. Velocities are 0 if the species has none. */
export const MASS = 3;
export const VELOCITY = 4;
export const ID = 7;
export const ROW_DOUBLES = 8;

export class LocalParticles {
  readonly comm: Communicator;
  /** Periodic on the axes across whose faces particles are linked. */
  readonly geometry: Geometry;
  /** The domain's length, or infinity on an axis with walls. */
  readonly periods: RealVect;
  readonly hasVelocities: boolean;
  readonly count: number;
  /** On all ranks. */
  readonly totalCount: number;
  readonly totalMass: number;
  /** Its points carry their masses. */
  readonly tree: KdTree;
  /** For each tile, the least region that holds its particles. */
  readonly regions: Float64Array<ArrayBuffer>;
  /** By tile: the columns of a row that the tree lacks, and the number of its first particle. */
  readonly #columns: (Float64Array | undefined)[][];
  readonly #firsts = [0];
  #recentTile = 0;

  /** Collective. */
  constructor(snapshot: Snapshot, species: string, geometry: Geometry) {
    const { comm } = snapshot;
    const { reals } = snapshot.particles(species);
    const tiles = particleTilesOf(snapshot, species);
    this.comm = comm;
    this.geometry = geometry;
    this.periods = perAxis((axis) => (geometry.periodic[axis] ? geometry.lengths[axis] : Infinity));
    this.hasVelocities = PARTICLE_VELOCITIES.every((name) => reals.includes(name));
    requireSoundParticles(comm, tiles, this.hasVelocities ? PARTICLE_VELOCITIES : []);
    this.#columns = tiles.map((tile) => [
      ...PARTICLE_VELOCITIES.map((name) => (this.hasVelocities ? tile.column(name) : undefined)),
      tile.column("id"),
    ]);
    for (const [n, tile] of tiles.entries()) this.#firsts.push(this.#firsts[n] + tile.count);
    this.count = this.#firsts[tiles.length];
    const mass = tiles.reduce((sum, tile) => sum.addAll(tile.column("mass")), new ExactSum());
    [this.totalCount, this.totalMass] = comm.sumEach([this.count, mass]);

    const sets = tiles.map((tile) => wrappedPoints(tile, geometry));
    this.regions = concatenated(sets.map(({ region }) => region));
    this.tree = new KdTree(sets, this.periods);
  }

  idAt(place: number): number {
    const particle = this.tree.numbers[place];
    const tile = this.#tileOf(particle);
    return (this.#columns[tile][ID - VELOCITY] as Float64Array)[particle - this.#firsts[tile]];
  }

  /** Writes the rows of the particles at some places, one after the other from `rows[0]`. */
  copyRows(places: Int32Array, rows: Float64Array): void {
    const { points, numbers } = this.tree;
    for (let n = 0; n < places.length; n++) {
      const particle = numbers[places[n]];
      const tile = this.#tileOf(particle);
      const columns = this.#columns[tile];
      const row = ROW_DOUBLES * n;
      for (let column = 0; column < VELOCITY; column++) rows[row + column] = points[POINT_DOUBLES * places[n] + column];
      for (let column = VELOCITY; column < ROW_DOUBLES; column++) {
        const values = columns[column - VELOCITY];
        rows[row + column] = values === undefined ? 0 : values[particle - this.#firsts[tile]];
      }
    }
  }

  #tileOf(particle: number): number {
    const firsts = this.#firsts;
    if (particle >= firsts[this.#recentTile] && particle < firsts[this.#recentTile + 1]) return this.#recentTile;
    let low = 0;
    for (let high = firsts.length - 1; high - low > 1; ) {
      const middle = (low + high) >> 1;
      if (firsts[middle] <= particle) low = middle;
      else high = middle;
    }
    this.#recentTile = low;
    return low;
  }
}

/** A tile's own columns, unless some particle has strayed beyond a face. */
function wrappedPoints(tile: ParticleTile, geometry: Geometry): PointSet {
  const set = pointSetOf(["x", "y", "z", "mass"].map((name) => tile.column(name)));
  const { columns, region } = set;
  if (AXES.every((axis) => region[axis] >= geometry.lo[axis] && region[axis + 3] < geometry.hi[axis])) return set;
  return pointSetOf([...AXES.map((axis) => columns[axis].map((x) => geometry.wrap(axis, x))), columns[MASS]]);
}
