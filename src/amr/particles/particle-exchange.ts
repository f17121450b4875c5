/** Moves particles to the boxes that hold them, within a level or across several. */
import { InputError } from "../../errors.ts";
import type { Geometry } from "../grid/geometry.ts";
import { LEFT_DOMAIN, NOT_COVERED, type ParticleLevel, ParticleLocator } from "./particle-locator.ts";
import type { ParticleTile } from "./particle-tile.ts";

type Columns = readonly Float64Array[];

/** Some particles of a set of columns, and where each is going. */
interface Batch {
  readonly columns: Columns;
  /** Their rows in the columns. Default: all of them. */
  readonly indices?: Int32Array;
  /** Each one's destination, as `ParticleLocator` numbers the tiles. */
  readonly tileIds: Int32Array;
}

type OutgoingBatch = Required<Batch> & { readonly tile: ParticleTile };

/**
 * Collective. Puts each particle of `levels`, and a copy of each in `others`, on the finest of the levels that covers
 * it, however far it has gone. Positions are wrapped across periodic faces, and a particle that has left through any
 * other is dropped. One that has strayed off all the levels, as it may during a subcycle, stays with its box.
 */
export function redistribute(levels: readonly ParticleLevel[], others: readonly ParticleLevel[] = []): void {
  const locator = new ParticleLocator(levels);
  const outgoing = levels.flatMap((particles, level) =>
    [...particles.localTiles()].map((tile) => outgoingOf(tile, level, locator, levels[0].geometry)),
  );
  const pending = [
    ...others.flatMap((particles) => [...particles.localTiles()].map((tile) => tile.columns)),
    ...[...levels, ...others].flatMap((particles) => particles.takePending()),
  ];
  exchange(levels[0], locator, outgoing, pending);
}

/** Collective. Moves the particles that have been added to one level, and leaves those in its tiles as they are. */
export function redistributePending(particles: ParticleLevel): void {
  exchange(particles, new ParticleLocator([particles]), [], particles.takePending());
}

/** Every destination is known before anything moves, so each message is allocated, and each tile grown, only once. */
function exchange(
  { comm, geometry, columns }: ParticleLevel,
  locator: ParticleLocator,
  outgoing: readonly OutgoingBatch[],
  pending: readonly Columns[],
): void {
  const batches: Batch[] = [...outgoing, ...pending.map((all) => ({ columns: all, tileIds: locateAll(all, locator) }))];

  // A row of a message is a tile id, and then a particle.
  const width = 1 + columns.length;
  const arrivals = new Map<number, number>();
  const lengths = new Map<number, number>();
  for (const batch of batches) countByTile(batch.tileIds, 1, arrivals);
  for (const [tileId, count] of arrivals) {
    if (locator.ownerOf(tileId) === comm.rank) locator.tileOf(tileId).reserve(count);
    else increase(lengths, locator.ownerOf(tileId), count * width);
  }
  const messages = new Map([...lengths].map(([rank, length]) => [rank, new Float64Array(length)]));
  const sendBuffers = new Map([...messages].map(([rank, rows]) => [rank, new SendBuffer(rows, width)]));
  const destinationOf = (tileId: number): ParticleTile | SendBuffer =>
    sendBuffers.get(locator.ownerOf(tileId)) ?? locator.tileOf(tileId);
  for (const batch of batches) copyToDestinations(batch, geometry, destinationOf);
  // Removing a particle moves the tile's last into its row. Going backwards, that is never one that is still to go.
  for (const { tile, indices } of outgoing) {
    for (let n = indices.length - 1; n >= 0; n--) tile.remove(indices[n]);
  }

  const incoming = [...comm.exchange(messages).values()];
  arrivals.clear();
  for (const rows of incoming) countByTile(rows, width, arrivals);
  for (const [tileId, count] of arrivals) locator.tileOf(tileId).reserve(count);
  for (const rows of incoming) unpack(rows, width, locator);
}

/** Collective. Makes room in each tile for the particles of these batches, which any rank may later add. */
export function reserveFor(particles: ParticleLevel, batches: Iterable<Columns>): void {
  const locator = new ParticleLocator([particles]);
  const counts = new Map<number, number>();
  for (const batch of batches) countByTile(locateAll(batch, locator), 1, counts);
  const countsByRank = new Map<number, number[]>();
  for (const [tileId, count] of counts) {
    const rank = locator.ownerOf(tileId);
    const pairs = countsByRank.get(rank) ?? [];
    pairs.push(tileId, count);
    countsByRank.set(rank, pairs);
  }
  const messages = new Map([...countsByRank].map(([rank, pairs]) => [rank, Float64Array.from(pairs)]));
  counts.clear();
  for (const pairs of particles.comm.exchange(messages).values()) {
    for (let at = 0; at < pairs.length; at += 2) increase(counts, pairs[at], pairs[at + 1]);
  }
  for (const [tileId, count] of counts) locator.tileOf(tileId).reserve(count);
}

/** The particles that must leave a tile. One that has crossed a periodic face into the same tile is only wrapped. */
function outgoingOf(tile: ParticleTile, level: number, locator: ParticleLocator, geometry: Geometry): OutgoingBatch {
  const { columns } = tile;
  const candidates = locator.candidatesToMove(tile, level);
  const own = locator.tileId(level, tile.index);
  const found = new Int32Array(candidates.length);
  let count = 0;
  for (let n = 0; n < candidates.length; n++) {
    const particle = candidates[n];
    const tileId = locator.locate(columns, particle);
    if (tileId === own) {
      for (let axis = 0; axis < 3; axis++) columns[axis][particle] = geometry.wrap(axis, columns[axis][particle]);
    } else if (tileId !== NOT_COVERED) {
      candidates[count] = particle;
      found[count++] = tileId;
    } else if (level > 0) throw outsideLevelError(columns, particle);
  }
  return { tile, columns, indices: candidates.slice(0, count), tileIds: found.subarray(0, count) };
}

function locateAll(columns: Columns, locator: ParticleLocator): Int32Array {
  const found = new Int32Array(columns[0].length);
  for (let n = 0; n < found.length; n++) {
    found[n] = locator.locate(columns, n);
    if (found[n] === NOT_COVERED) throw outsideLevelError(columns, n);
  }
  return found;
}

const outsideLevelError = (columns: Columns, n: number): InputError =>
  new InputError(`particle ${columns[3][n]} lies outside the boxes of its level`);

function increase(counts: Map<number, number>, key: number, by: number): void {
  counts.set(key, (counts.get(key) ?? 0) + by);
}

/** Counts each of the tile ids that lie `stride` apart in a list. Equal ids mostly come in runs. */
function countByTile(tileIds: Int32Array | Float64Array, stride: number, counts: Map<number, number>): void {
  for (let start = 0, end = 0; start < tileIds.length; start = end) {
    while (end < tileIds.length && tileIds[end] === tileIds[start]) end += stride;
    if (tileIds[start] !== LEFT_DOMAIN) increase(counts, tileIds[start] | 0, (end - start) / stride);
  }
}

/** Fills a message, with the same `push` as a tile. It also copies the tile id, which must be at `row[at - 1]`. */
class SendBuffer {
  readonly #rows: Float64Array;
  readonly #width: number;
  #filled = 0;

  constructor(rows: Float64Array, width: number) {
    this.#rows = rows;
    this.#width = width;
  }

  push(row: Float64Array, at: number): void {
    for (let n = 0; n < this.#width; n++) this.#rows[this.#filled + n] = row[at - 1 + n];
    this.#filled += this.#width;
  }
}

function copyToDestinations(
  { columns, indices, tileIds }: Batch,
  geometry: Geometry,
  destinationOf: (tileId: number) => ParticleTile | SendBuffer,
): void {
  const row = new Float64Array(1 + columns.length);
  let destination: ParticleTile | SendBuffer | undefined;
  for (let n = 0; n < tileIds.length; n++) {
    if (tileIds[n] === LEFT_DOMAIN) continue;
    if (!destination || tileIds[n] !== row[0]) destination = destinationOf(tileIds[n]);
    const particle = indices ? indices[n] : n;
    row[0] = tileIds[n];
    for (let column = 0; column < columns.length; column++) row[1 + column] = columns[column][particle];
    for (let axis = 0; axis < 3; axis++) row[1 + axis] = geometry.wrap(axis, row[1 + axis]);
    destination.push(row, 1);
  }
}

function unpack(rows: Float64Array, width: number, locator: ParticleLocator): void {
  let tile: ParticleTile | undefined;
  for (let at = 0; at < rows.length; at += width) {
    if (!tile || rows[at] !== rows[at - width]) tile = locator.tileOf(rows[at] | 0);
    tile.push(rows, at + 1);
  }
}
