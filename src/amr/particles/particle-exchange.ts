/** Moves particles to the boxes that hold them, within a level or across several. */
import { InputError } from "../../errors.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { ParticleContainer } from "./particle-container.ts";
import { DROPPED, Homes, NOWHERE } from "./particle-locator.ts";
import type { ParticleTile } from "./particle-tile.ts";

type Columns = readonly Float64Array[];

/** Some particles of a set of columns, and where each is going. */
interface Party {
  readonly columns: Columns;
  /** Default: all of them. */
  readonly members?: Int32Array;
  readonly homes: Int32Array;
}

type Leavers = Required<Party> & { readonly tile: ParticleTile };

/**
 * Collective. Puts each particle of `levels`, and a copy of each in `others`, on the finest of the levels that covers
 * it, however far it has gone. Positions are wrapped across periodic faces, and a particle that has left through any
 * other is dropped. One that has strayed off all the levels, as it may during a subcycle, stays with its box.
 */
export function redistribute(levels: readonly ParticleContainer[], others: readonly ParticleContainer[] = []): void {
  const homes = new Homes(levels);
  const leavers = levels.flatMap((particles, level) =>
    [...particles.localTiles()].map((tile) => leaversOf(tile, level, homes, levels[0].geometry)),
  );
  const newcomers = [
    ...others.flatMap((particles) => [...particles.localTiles()].map((tile) => tile.columns)),
    ...[...levels, ...others].flatMap((particles) => particles.takeNewcomers()),
  ];
  move(levels[0], homes, leavers, newcomers);
}

/** Collective. The same for the particles that have been added to one level, without a look at those that it has. */
export function placeNewcomers(particles: ParticleContainer): void {
  move(particles, new Homes([particles]), [], particles.takeNewcomers());
}

/** All homes are found before anything moves, so that each message and tile is made its right size once. */
function move(
  { comm, geometry, columns }: ParticleContainer,
  homes: Homes,
  leavers: readonly Leavers[],
  newcomers: readonly Columns[],
): void {
  const parties: Party[] = [...leavers, ...newcomers.map((all) => ({ columns: all, homes: homesOfAll(all, homes) }))];

  // A row of a message is a home, and then a particle.
  const width = 1 + columns.length;
  const arrivals = new Map<number, number>();
  const lengths = new Map<number, number>();
  for (const party of parties) tally(party.homes, 1, arrivals);
  for (const [home, count] of arrivals) {
    if (homes.ownerOf(home) === comm.rank) homes.tileOf(home).reserve(count);
    else increase(lengths, homes.ownerOf(home), count * width);
  }
  const messages = new Map([...lengths].map(([rank, length]) => [rank, new Float64Array(length)]));
  const outboxes = new Map([...messages].map(([rank, rows]) => [rank, new Outbox(rows, width)]));
  const wayTo = (home: number): ParticleTile | Outbox => outboxes.get(homes.ownerOf(home)) ?? homes.tileOf(home);
  for (const party of parties) dispatch(party, geometry, wayTo);
  // Last first, so that removing one moves none of the rest.
  for (const { tile, members } of leavers) for (let n = members.length - 1; n >= 0; n--) tile.remove(members[n]);

  const incoming = [...comm.exchange(messages).values()];
  arrivals.clear();
  for (const rows of incoming) tally(rows, width, arrivals);
  for (const [home, count] of arrivals) homes.tileOf(home).reserve(count);
  for (const rows of incoming) unpack(rows, width, homes);
}

/** Collective. Makes room in each tile for the particles of these batches, which any rank may later add. */
export function reserveFor(particles: ParticleContainer, batches: Iterable<Columns>): void {
  const homes = new Homes([particles]);
  const counts = new Map<number, number>();
  for (const batch of batches) tally(homesOfAll(batch, homes), 1, counts);
  const notices = new Map<number, number[]>();
  for (const [home, count] of counts) {
    if (!notices.get(homes.ownerOf(home))?.push(home, count)) notices.set(homes.ownerOf(home), [home, count]);
  }
  const messages = new Map([...notices].map(([rank, pairs]) => [rank, Float64Array.from(pairs)]));
  counts.clear();
  for (const pairs of particles.comm.exchange(messages).values()) {
    for (let at = 0; at < pairs.length; at += 2) increase(counts, pairs[at], pairs[at + 1]);
  }
  for (const [home, count] of counts) homes.tileOf(home).reserve(count);
}

/** Those that stay, having crossed a periodic face, are wrapped where they are. */
function leaversOf(tile: ParticleTile, level: number, homes: Homes, geometry: Geometry): Leavers {
  const { columns } = tile;
  const doubtful = homes.inDoubt(tile, level);
  const own = homes.at(level, tile.index);
  const found = new Int32Array(doubtful.length);
  let count = 0;
  for (let n = 0; n < doubtful.length; n++) {
    const particle = doubtful[n];
    const home = homes.find(columns, particle);
    if (home === own) {
      for (let axis = 0; axis < 3; axis++) columns[axis][particle] = geometry.wrap(axis, columns[axis][particle]);
    } else if (home !== NOWHERE) {
      doubtful[count] = particle;
      found[count++] = home;
    } else if (level > 0) throw homeless(columns, particle);
  }
  return { tile, columns, members: doubtful.slice(0, count), homes: found.subarray(0, count) };
}

function homesOfAll(columns: Columns, homes: Homes): Int32Array {
  const found = new Int32Array(columns[0].length);
  for (let n = 0; n < found.length; n++) {
    found[n] = homes.find(columns, n);
    if (found[n] === NOWHERE) throw homeless(columns, n);
  }
  return found;
}

const homeless = (columns: Columns, n: number): InputError =>
  new InputError(`particle ${columns[3][n]} lies outside the boxes of its level`);

function increase(counts: Map<number, number>, key: number, by: number): void {
  counts.set(key, (counts.get(key) ?? 0) + by);
}

/** Counts the homes that lie `stride` apart in a list. They come in runs. */
function tally(homes: Int32Array | Float64Array, stride: number, counts: Map<number, number>): void {
  for (let start = 0, end = 0; start < homes.length; start = end) {
    while (end < homes.length && homes[end] === homes[start]) end += stride;
    if (homes[start] !== DROPPED) increase(counts, homes[start] | 0, (end - start) / stride);
  }
}

/** Fills a message, and takes particles as a tile does. Each must have its home just before it. */
class Outbox {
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

function dispatch(
  { columns, members, homes }: Party,
  geometry: Geometry,
  wayTo: (home: number) => ParticleTile | Outbox,
): void {
  const row = new Float64Array(1 + columns.length);
  let way: ParticleTile | Outbox | undefined;
  for (let n = 0; n < homes.length; n++) {
    if (homes[n] === DROPPED) continue;
    if (!way || homes[n] !== row[0]) way = wayTo(homes[n]);
    const particle = members ? members[n] : n;
    row[0] = homes[n];
    for (let column = 0; column < columns.length; column++) row[1 + column] = columns[column][particle];
    for (let axis = 0; axis < 3; axis++) row[1 + axis] = geometry.wrap(axis, row[1 + axis]);
    way.push(row, 1);
  }
}

function unpack(rows: Float64Array, width: number, homes: Homes): void {
  let tile: ParticleTile | undefined;
  for (let at = 0; at < rows.length; at += width) {
    if (!tile || rows[at] !== rows[at - width]) tile = homes.tileOf(rows[at] | 0);
    tile.push(rows, at + 1);
  }
}
