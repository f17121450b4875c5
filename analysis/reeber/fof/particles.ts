/** One rank's particles of a species, numbered through the tiles of all levels, and a tree of them. */
import {
  AXES,
  type Geometry,
  largeArray,
  type ParticleTile,
  perAxis,
  type RealVect,
  type Snapshot,
} from "../../../src/amr/index.ts";
import { type Communicator, ExactSum } from "../../../src/comm/index.ts";
import { PARTICLE_VELOCITIES, particleTilesOf, requireSoundParticles } from "../../../src/task/index.ts";
import { KdTree, POINT_DOUBLES, REGION_DOUBLES } from "./kd-tree.ts";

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
  /** By particle, its place in the tree. */
  readonly places: Int32Array;
  /** For each tile, the least region that holds its particles. */
  readonly regions: Float64Array<ArrayBuffer>;
  /** By tile: its columns in the order of a row, and the number of its first particle. */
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
      ...["x", "y", "z", "mass"].map((name) => tile.column(name)),
      ...PARTICLE_VELOCITIES.map((name) => (this.hasVelocities ? tile.column(name) : undefined)),
      tile.column("id"),
    ]);
    for (const [n, tile] of tiles.entries()) this.#firsts.push(this.#firsts[n] + tile.count);
    this.count = this.#firsts[tiles.length];
    const mass = tiles.reduce((sum, tile) => sum.addAll(tile.column("mass")), new ExactSum());
    [this.totalCount, this.totalMass] = comm.sumEach([this.count, mass]);

    const points = largeArray(POINT_DOUBLES * this.count);
    this.regions = new Float64Array(REGION_DOUBLES * tiles.length);
    for (const [n, tile] of tiles.entries())
      this.regions.set(copyPositions(tile, geometry, points, this.#firsts[n]), REGION_DOUBLES * n);
    this.tree = new KdTree(points, this.periods);
    this.places = placesIn(points);
    for (const [n, tile] of tiles.entries())
      copyMasses(tile.column("mass"), this.places.subarray(this.#firsts[n]), points);
  }

  idOf(particle: number): number {
    const tile = this.#tileOf(particle);
    return (this.#columns[tile][ID] as Float64Array)[particle - this.#firsts[tile]];
  }

  /** Writes the rows of some particles, one after the other from `rows[0]`. */
  copyRows(particles: Int32Array, rows: Float64Array): void {
    const { points } = this.tree;
    for (let n = 0; n < particles.length; n++) {
      const tile = this.#tileOf(particles[n]);
      const columns = this.#columns[tile];
      const index = particles[n] - this.#firsts[tile];
      const point = POINT_DOUBLES * this.places[particles[n]];
      const row = ROW_DOUBLES * n;
      for (let column = 0; column < VELOCITY; column++) rows[row + column] = points[point + column];
      for (let column = VELOCITY; column < ROW_DOUBLES; column++) {
        const values = columns[column];
        rows[row + column] = values === undefined ? 0 : values[index];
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

/** Each point carries its particle's number, until the tree is built. Gives the region that holds them. */
function copyPositions(tile: ParticleTile, geometry: Geometry, points: Float64Array, first: number): Float64Array {
  const region = new Float64Array(REGION_DOUBLES);
  for (const axis of AXES) {
    const values = tile.column("xyz"[axis]);
    const lowFace = geometry.lo[axis];
    const highFace = geometry.hi[axis];
    let low = Infinity;
    let high = -Infinity;
    for (let n = 0; n < values.length; n++) {
      const value = values[n] >= lowFace && values[n] < highFace ? values[n] : geometry.wrap(axis, values[n]);
      points[POINT_DOUBLES * (first + n) + axis] = value;
      if (value < low) low = value;
      if (value > high) high = value;
    }
    region[axis] = low;
    region[axis + 3] = high;
  }
  for (let particle = first; particle < first + tile.count; particle++) points[POINT_DOUBLES * particle + 3] = particle;
  return region;
}

function placesIn(points: Float64Array): Int32Array {
  const places = new Int32Array(points.length / POINT_DOUBLES);
  for (let place = 0; place < places.length; place++) places[points[POINT_DOUBLES * place + 3] | 0] = place;
  return places;
}

function copyMasses(masses: Float64Array, places: Int32Array, points: Float64Array): void {
  for (let n = 0; n < masses.length; n++) points[POINT_DOUBLES * places[n] + MASS] = masses[n];
}
