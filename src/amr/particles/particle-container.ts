import type { Communicator } from "../../comm/index.ts";
import type { BoxArray } from "../grid/box-array.ts";
import type { DistributionMap } from "../grid/distribution-map.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { Layout } from "../grid/layout.ts";
import { redistribute, redistributePending, reserveFor } from "./particle-exchange.ts";
import { ParticleScratch, ParticleTile } from "./particle-tile.ts";

/** The columns that every particle has. An id is a whole number from 1 to 2^53, and comes from the data. */
export const PARTICLE_BASICS = ["x", "y", "z", "id"] as const;

/** What a rank has added to a container since the last check. */
export interface Additions {
  leastId: number;
  greatestId: number;
  /** The position and id of the first particle that lay beyond a face that is not periodic. */
  outOfDomain: readonly number[] | undefined;
}

/** Particles that are added one by one wait in batches of this size. */
const DOUBLES_PER_BATCH = 2 ** 15;

/** One species on one level. Each particle is kept with the box that holds it. */
export class ParticleContainer implements Layout {
  readonly comm: Communicator;
  readonly geometry: Geometry;
  readonly boxes: BoxArray;
  readonly owners: DistributionMap;
  /** The quantities that each particle has beside x, y, z and id. */
  readonly reals: readonly string[];
  readonly columns: readonly string[];
  /** @internal Shared by its tiles. */
  readonly scratch = new ParticleScratch();
  #tiles: ReadonlyMap<number, ParticleTile>;
  /** Batches of particles that have been added and not yet redistributed. The last has `#freeRows` rows left. */
  readonly #pending: (readonly Float64Array[])[] = [];
  #freeRows = 0;
  #additions: Additions | undefined;

  constructor(
    comm: Communicator,
    geometry: Geometry,
    boxes: BoxArray,
    owners: DistributionMap,
    reals: readonly string[],
  ) {
    this.comm = comm;
    this.geometry = geometry;
    this.boxes = boxes;
    this.owners = owners;
    this.reals = reals;
    this.columns = [...PARTICLE_BASICS, ...reals];
    const owned = owners.ownedBy(comm.rank);
    const newTile = (index: number): ParticleTile =>
      new ParticleTile(index, boxes.get(index), this.columns, this.scratch);
    this.#tiles = new Map(owned.map((index) => [index, newTile(index)]));
  }

  /** @internal The same particles, on a communicator with the same ranks. */
  on(comm: Communicator): ParticleContainer {
    const view = new ParticleContainer(comm, this.geometry, this.boxes, this.owners, this.reals);
    view.#tiles = this.#tiles;
    return view;
  }

  localTiles(): Iterable<ParticleTile> {
    return this.#tiles.values();
  }

  tile(index: number): ParticleTile {
    const tile = this.#tiles.get(index);
    if (!tile) throw new RangeError(`rank ${this.comm.rank} does not own box ${index}`);
    return tile;
  }

  /** Collective. */
  count(): number {
    return this.comm.sum([...this.localTiles()].reduce((sum, tile) => sum + tile.count, 0));
  }

  /** Adds a particle, given in the order of `columns`, on any one rank. It reaches its box at the next `redistribute`. */
  add(particle: readonly number[]): void {
    if (particle.length !== this.columns.length) throw new RangeError(`a particle is ${this.columns.join(", ")}`);
    this.#noteAddition(particle);
    if (this.#freeRows === 0) {
      this.#freeRows = Math.ceil(DOUBLES_PER_BATCH / particle.length);
      this.#pending.push(particle.map(() => new Float64Array(this.#freeRows)));
    }
    const batch = this.#pending[this.#pending.length - 1];
    const at = batch[0].length - this.#freeRows;
    this.#freeRows--;
    for (let n = 0; n < particle.length; n++) batch[n][at] = particle[n];
  }

  /** @internal Adds many particles, a column per quantity. The columns are borrowed until the next `redistribute`. */
  addAll(columns: readonly Float64Array[]): void {
    this.#pending.unshift(columns);
  }

  /** @internal Collective. Makes room for batches that are yet to be added, so that no tile need grow as they come. */
  reserveFor(batches: Iterable<readonly Float64Array[]>): void {
    reserveFor(this, batches);
  }

  /**
   * Collective. Moves each particle to the box of this level that now holds it, however far it has gone. Positions are
   * wrapped across periodic faces; a particle that has left through any other face is dropped.
   */
  redistribute(): void {
    redistribute([this]);
  }

  /**
   * @internal Collective. As `redistribute`, where the particles already in tiles have not moved, and the caller has
   * made the new ones distinct.
   */
  redistributePending(): void {
    this.#additions = undefined;
    redistributePending(this);
  }

  /** @internal Whether `add` has been called since the additions were last taken. */
  get hasAdditions(): boolean {
    return this.#additions !== undefined;
  }

  /** @internal */
  takeAdditions(): Additions | undefined {
    const additions = this.#additions;
    this.#additions = undefined;
    return additions;
  }

  /** @internal */
  takePending(): (readonly Float64Array[])[] {
    const batches = this.#pending.splice(0);
    const free = this.#freeRows;
    this.#freeRows = 0;
    if (free === 0) return batches;
    const filledPart = batches[batches.length - 1].map((column) => column.subarray(0, -free));
    return batches.with(-1, filledPart);
  }

  #noteAddition(particle: readonly number[]): void {
    const { lo, hi, periodic } = this.geometry;
    const id = particle[3];
    this.#additions ??= { leastId: id, greatestId: id, outOfDomain: undefined };
    const additions = this.#additions;
    if (id < additions.leastId) additions.leastId = id;
    if (id > additions.greatestId) additions.greatestId = id;
    for (let axis = 0; axis < 3; axis++) {
      if (!periodic[axis] && (particle[axis] < lo[axis] || particle[axis] >= hi[axis]))
        additions.outOfDomain ??= particle.slice(0, 4);
    }
  }
}
