/** Which box of which level a particle belongs to. */
import { SimulationError } from "../../errors.ts";
import { Array3 } from "../grid/array3.ts";
import type { Box } from "../grid/box.ts";
import { ratioBetween } from "../grid/coverage.ts";
import type { Geometry } from "../grid/geometry.ts";
import { Scratch } from "../grid/scratch.ts";
import { placesOf } from "./cic-loops.ts";
import type { ParticleContainer } from "./particle-container.ts";
import { type ParticleTile, positionsOf } from "./particle-tile.ts";

/** Beyond a wall. */
export const DROPPED = -2;
/** Inside the domain, but on none of the levels. */
export const NOWHERE = -1;

const NO_DATA = new Float64Array(0);
const flagSpace = new Scratch(Uint8Array);
const coverSpace = new Scratch(Uint8Array);

/** Finds the finest of some levels, and the box on it, that holds a position. A home is one number for the two. */
export class Homes {
  readonly #levels: readonly ParticleContainer[];
  /** By level, the last box found, which is likely to hold the next particle too. */
  readonly #recent: number[];

  constructor(levels: readonly ParticleContainer[]) {
    this.#levels = levels;
    this.#recent = levels.map(() => -1);
  }

  at(level: number, box: number): number {
    return box * this.#levels.length + level;
  }

  ownerOf(home: number): number {
    return this.#levels[home % this.#levels.length].owners.owner((home / this.#levels.length) | 0);
  }

  tileOf(home: number): ParticleTile {
    return this.#levels[home % this.#levels.length].tile((home / this.#levels.length) | 0);
  }

  /** The home of one particle of some columns, once wrapped across periodic faces, or else NOWHERE or DROPPED. */
  find(columns: readonly Float64Array[], n: number): number {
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
      if (x < lo[0] || x >= hi[0] || y < lo[1] || y >= hi[1] || z < lo[2] || z >= hi[2]) return DROPPED;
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
      return this.at(level, box);
    }
    return NOWHERE;
  }

  /** In order, those of a tile's particles that may have another home. The list is good until the next call. */
  inDoubt(tile: ParticleTile, level: number): Int32Array {
    const { geometry } = this.#levels[level];
    const finer = this.#levels.at(level + 1);
    const covered = finer && flagCovered(tile, geometry, finer);
    const { places, outsiders } = placesOf(positionsOf(tile), geometry, tile.box, layoutOf(tile.box));
    if (!covered) return outsiders;
    let count = 0;
    for (let n = 0; n < places.length; n++) if (places[n] < 0 || covered[n]) places[count++] = n;
    return places.subarray(0, count);
  }
}

/** Only for its indices. */
const layoutOf = (box: Box): Array3 => new Array3(box, NO_DATA);

/** 1 for each particle that a finer level may hold, if that level touches the tile at all. */
function flagCovered(tile: ParticleTile, geometry: Geometry, finer: ParticleContainer): Uint8Array | undefined {
  const box = tile.box.refine(ratioBetween(finer.geometry, geometry));
  const parts = finer.boxes.intersecting(box).map((index) => finer.boxes.get(index).intersect(box));
  if (parts.length === 0) return undefined;
  const layout = layoutOf(box);
  const cover = coverSpace.take(box.numPoints).fill(0);
  const flags = flagSpace.take(tile.count);
  for (const part of parts) layout.forEachRow(part, (start, end) => cover.fill(1, start, end));
  const { places } = placesOf(positionsOf(tile), finer.geometry, box, layout);
  for (let n = 0; n < places.length; n++) flags[n] = places[n] < 0 ? 1 : cover[places[n]];
  return flags;
}
