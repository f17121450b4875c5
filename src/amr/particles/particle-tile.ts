import { DEFAULT_ALLOCATOR } from "../grid/allocator.ts";
import type { Box } from "../grid/box.ts";
import { positionOf } from "../grid/fab.ts";
import type { Geometry } from "../grid/geometry.ts";
import { Scratch } from "../grid/scratch.ts";

/** A tile is sorted after this many steps, or once this share of its particles are new to it. */
const STEPS_BETWEEN_SORTS = 32;
const ARRIVALS_BETWEEN_SORTS = 1 / 4;

/** With spare rows for the particles that arrive in a step. */
const capacityFor = (count: number): number => count + (count >> 6) + 32;

/** Temporary arrays for the work on one tile at a time. */
export class ParticleScratch {
  /** A value, and an index, for each particle. */
  readonly column = new Scratch(Float64Array);
  readonly indices = new Scratch(Int32Array);
  /** For sorting. */
  readonly rowStarts = new Scratch(Int32Array);
  /** For redistributing: whether a finer level covers each particle, and each cell. */
  readonly coveredParticles = new Scratch(Uint8Array);
  readonly coveredCells = new Scratch(Uint8Array);
  /** For a deposit: the sums on the cells under some particles. */
  readonly sums = new Scratch(Float64Array);
}

/** The particles of one box, a column per quantity. Their order means nothing, and depends on the ranks. */
export class ParticleTile {
  readonly index: number;
  readonly box: Box;
  readonly #names: readonly string[];
  readonly #scratch: ParticleScratch;
  #columns: Float64Array[];
  #count = 0;
  /** The filled part of each column, as last asked for. */
  #views: readonly Float64Array[] | undefined;
  #stepsSinceSort = 0;
  #arrivalsSinceSort = 0;

  /** @internal A `ParticleContainer` makes its own. */
  constructor(index: number, box: Box, names: readonly string[], scratch: ParticleScratch) {
    this.index = index;
    this.box = box;
    this.#names = names;
    this.#scratch = scratch;
    this.#columns = names.map(() => new Float64Array(0));
  }

  get count(): number {
    return this.#count;
  }

  /** A borrowed view, good until particles are next added or redistributed. */
  column(name: string): Float64Array {
    return this.columns[positionOf(name, this.#names)];
  }

  /** @internal A borrowed view of every column. */
  get columns(): readonly Float64Array[] {
    if (this.#views?.[0].length !== this.#count)
      this.#views = this.#columns.map((column) => column.subarray(0, this.#count));
    return this.#views;
  }

  /** @internal Replaces the particles with these columns, in the container's order. */
  assign(columns: readonly Float64Array[]): void {
    this.#columns = [...columns];
    this.#count = columns[0].length;
    this.#views = undefined;
  }

  /** @internal Makes room for so many more particles, and few beyond. */
  reserve(more: number): void {
    if (this.#count + more > this.#columns[0].length) this.#resize(capacityFor(this.#count + more));
  }

  /** @internal Appends the particle whose columns start at `rows[at]`. */
  push(rows: ArrayLike<number>, at: number): void {
    if (this.#count === this.#columns[0].length) this.reserve(1 + (this.#count >> 1));
    const columns = this.#columns;
    const last = this.#count++;
    for (let n = 0; n < columns.length; n++) columns[n][last] = rows[at + n];
    this.#arrivalsSinceSort++;
  }

  /** @internal The last particle takes the place of the one removed. */
  remove(particle: number): void {
    const columns = this.#columns;
    const last = --this.#count;
    for (let n = 0; n < columns.length; n++) columns[n][particle] = columns[n][last];
  }

  /**
   * @internal To be called once a step. Now and then it sorts the particles by their row of cells, so that a loop over
   * them walks through the grid's memory in order, and gives back the room of those that have left.
   */
  sortIfDue(geometry: Geometry): void {
    this.#stepsSinceSort++;
    const isDue =
      this.#stepsSinceSort >= STEPS_BETWEEN_SORTS || this.#arrivalsSinceSort > ARRIVALS_BETWEEN_SORTS * this.#count;
    if (!isDue) return;
    this.#stepsSinceSort = 0;
    this.#arrivalsSinceSort = 0;
    const newIndices = sortedIndices(this, geometry, this.#scratch);
    const sorted = this.#scratch.column.take(this.#count);
    for (const column of this.#columns) {
      permute(column, newIndices, sorted);
      column.set(sorted);
    }
    // Shrinking waits for three times the usual spare rows, so that a tile does not shrink and grow by turns.
    if (this.#columns[0].length > capacityFor(capacityFor(capacityFor(this.#count))))
      this.#resize(capacityFor(this.#count));
  }

  #resize(capacity: number): void {
    this.#columns = this.columns.map((column) => {
      const resized = DEFAULT_ALLOCATOR.allocate(capacity);
      resized.set(column);
      return resized;
    });
    this.#views = undefined;
  }
}

export const positionsOf = (tile: ParticleTile): Float64Array[] => tile.columns.slice(0, 3);

/** A counting sort by row of cells: the new index of each particle. Those outside the box come last. */
function sortedIndices(tile: ParticleTile, geometry: Geometry, scratch: ParticleScratch): Int32Array {
  const [, y, z] = positionsOf(tile);
  const [, y0, z0] = tile.box.lo.map((cell, axis) => geometry.face(axis, cell));
  const [, ny, nz] = tile.box.size;
  const [, perY, perZ] = geometry.cellSize.map((size) => 1 / size);
  const newIndices = scratch.indices.take(tile.count);
  const starts = scratch.rowStarts.take(ny * nz + 2).fill(0);
  for (let n = 0; n < newIndices.length; n++) {
    const row = ((((y[n] - y0) * perY) | 0) + (((z[n] - z0) * perZ) | 0) * ny) | 0;
    newIndices[n] = row >= 0 && row < ny * nz ? row : ny * nz;
    starts[newIndices[n] + 1]++;
  }
  for (let row = 1; row < starts.length; row++) starts[row] += starts[row - 1];
  for (let n = 0; n < newIndices.length; n++) newIndices[n] = starts[newIndices[n]]++;
  return newIndices;
}

function permute(values: Float64Array, newIndices: Int32Array, into: Float64Array): void {
  for (let n = 0; n < newIndices.length; n++) into[newIndices[n]] = values[n];
}
