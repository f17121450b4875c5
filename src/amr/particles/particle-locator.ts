/** Finds the level and the box that a particle belongs to. */

import type { Communicator } from "../../comm/index.ts";
import { SimulationError } from "../../errors.ts";
import { Array3 } from "../grid/array3.ts";
import type { Box } from "../grid/box.ts";
import { ratioBetween } from "../grid/coverage.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { Layout } from "../grid/layout.ts";
import { ownPlacesOf } from "./columns.ts";
import type { ParticleScratch, ParticleTile } from "./particle-tile.ts";

/** What locating and exchanging particles need of a `ParticleContainer`. */
export interface ParticleLevel extends Layout {
  readonly comm: Communicator;
  readonly geometry: Geometry;
  readonly columns: readonly string[];
  readonly scratch: ParticleScratch;
  localTiles(): Iterable<ParticleTile>;
  tile(index: number): ParticleTile;
  /** Hands over the batches of particles that have been added and are in no tile yet. */
  takePending(): (readonly Float64Array[])[];
}

/** Beyond a face of the domain that is not periodic. */
export const LEFT_DOMAIN = -2;
/** Inside the domain, but on none of the levels. */
export const NOT_COVERED = -1;

const NO_DATA = new Float64Array(0);

/** Finds the finest of some levels, and the box on it, that holds a position. A tile id encodes the two. */
export class ParticleLocator {
  readonly #levels: readonly ParticleLevel[];
  /** By level, the last box found, which is likely to hold the next particle too. */
  readonly #recent: number[];

  constructor(levels: readonly ParticleLevel[]) {
    this.#levels = levels;
    this.#recent = levels.map(() => -1);
  }

  tileId(level: number, box: number): number {
    return box * this.#levels.length + level;
  }

  ownerOf(tileId: number): number {
    return this.#levels[tileId % this.#levels.length].owners.owner((tileId / this.#levels.length) | 0);
  }

  tileOf(tileId: number): ParticleTile {
    return this.#levels[tileId % this.#levels.length].tile((tileId / this.#levels.length) | 0);
  }

  /** The tile id of particle n, once it is wrapped across periodic faces; or else NOT_COVERED or LEFT_DOMAIN. */
  locate(columns: readonly Float64Array[], n: number): number {
    const domain = this.#levels[0].geometry;
    const { lo, hi } = domain;
    let x = columns[0][n];
    let y = columns[1][n];
    let z = columns[2][n];
    if (!(x >= lo[0] && x < hi[0] && y >= lo[1] && y < hi[1] && z >= lo[2] && z < hi[2])) {
      if ((x + y + z) * 0 !== 0) throw new SimulationError(`particle ${columns[3][n]} is at (${x}, ${y}, ${z})`);
      x = domain.wrap(0, x);
      y = domain.wrap(1, y);
      z = domain.wrap(2, z);
      if (x < lo[0] || x >= hi[0] || y < lo[1] || y >= hi[1] || z < lo[2] || z >= hi[2]) return LEFT_DOMAIN;
    }
    for (let level = this.#levels.length - 1; level >= 0; level--) {
      const { geometry, boxes } = this.#levels[level];
      const i = geometry.cellIndex(0, x) | 0;
      const j = geometry.cellIndex(1, y) | 0;
      const k = geometry.cellIndex(2, z) | 0;
      const recent = this.#recent[level];
      const box = recent >= 0 && boxes.get(recent).containsPoint(i, j, k) ? recent : boxes.find(i, j, k);
      if (box < 0) continue;
      this.#recent[level] = box;
      return this.tileId(level, box);
    }
    return NOT_COVERED;
  }

  /** The indices, ascending, of a tile's particles that may belong in another. They are good until the next call. */
  candidatesToMove(tile: ParticleTile, level: number): Int32Array {
    const { geometry, scratch } = this.#levels[level];
    const finer = this.#levels.at(level + 1);
    const covered = finer && flagCovered(tile, geometry, finer);
    const places = placesIn(tile.box, tile, geometry, scratch);
    const candidates = scratch.indices.atLeast(tile.count);
    let count = 0;
    for (let n = 0; n < places.length; n++) if (places[n] < 0 || covered?.[n]) candidates[count++] = n;
    return candidates.subarray(0, count);
  }
}

/** An array without data, which turns cells into offsets. */
const indexerOf = (box: Box): Array3 => new Array3(box, NO_DATA);

const placesIn = (box: Box, tile: ParticleTile, geometry: Geometry, scratch: ParticleScratch): Float64Array =>
  ownPlacesOf(tile, { geometry, box, array: indexerOf(box), staysInDomain: false }, scratch);

/** 1 for each particle that a finer level may hold, if that level touches the tile at all. */
function flagCovered(tile: ParticleTile, geometry: Geometry, finer: ParticleLevel): Uint8Array | undefined {
  const box = tile.box.refine(ratioBetween(finer.geometry, geometry));
  const parts = finer.boxes.intersecting(box).map((index) => finer.boxes.get(index).intersect(box));
  if (parts.length === 0) return undefined;
  const indexer = indexerOf(box);
  const cover = finer.scratch.coveredCells.take(box.numPoints).fill(0);
  const flags = finer.scratch.coveredParticles.take(tile.count);
  for (const part of parts) indexer.forEachRow(part, (start, end) => cover.fill(1, start, end));
  const places = placesIn(box, tile, finer.geometry, finer.scratch);
  for (let n = 0; n < places.length; n++) flags[n] = places[n] < 0 ? 1 : cover[places[n] | 0];
  return flags;
}
