/**
 * Scatter and gather between particles and cell centres with cloud-in-cell weights: a particle is a cube the size of a
 * cell of its own level, shared among the cells that it overlaps. An axis one cell thick drops out.
 */
import { SimulationError } from "../../errors.ts";
import { exponentOf, type Grid, MOST_GRID_DOUBLES, type Region } from "../../kernel/index.ts";
import { Array3, type ReadonlyArray3 } from "../grid/array3.ts";
import { AXES, Box, perAxis } from "../grid/box.ts";
import type { Geometry } from "../grid/geometry.ts";
import { memoize } from "../grid/layout.ts";
import type { MultiFab } from "../grid/multifab.ts";
import { type CloudAxis, type CloudUniforms, cloudAlong, cloudAxesOf, cloudUniforms, type EdgeMode } from "./cloud.ts";
import {
  asRow,
  extentOf,
  largestMagnitude,
  ownPlacesOf,
  type Positions,
  particleRange,
  positionRows,
} from "./columns.ts";
import { ExactDeposit } from "./exact-deposit.ts";
import type { ParticleContainer } from "./particle-container.ts";
import { type ParticleTile, positionsOf } from "./particle-tile.ts";
import { deposit, interpolateScalar, interpolateVector } from "./particles.kernel.ts";

/** Particles of another level that count towards a deposit: virtual copies of finer ones, ghost copies of coarser. */
export interface ParticleCopies {
  /** Of the level that they belong to, which sets the size of their clouds. */
  readonly geometry: Geometry;
  /** x, y and z, anywhere. */
  readonly positions: readonly Float64Array[];
  readonly values: Float64Array;
}

/** This rank's particles of some other levels, where they are now. */
export function copiesOf(
  levels: readonly ParticleContainer[],
  quantity: (tile: ParticleTile) => Float64Array,
): ParticleCopies[] {
  return levels.flatMap((particles) =>
    Array.from(particles.localTiles(), (tile) => ({
      geometry: particles.geometry,
      positions: positionsOf(tile),
      values: quantity(tile),
    })),
  );
}

/** One block serves a set of particles if it has no more cells than this, beside 8 for each particle. */
const BLOCK_CELLS = 2 ** 19;
/** Indices are 32-bit, and must stay so on a finer level. */
const FARTHEST_CELL = 2 ** 27;

/** What a kernel that calls `meanOverCloud` needs, to run on some of a tile's particles. */
export interface CloudGather {
  readonly particles: Region;
  readonly uniforms: CloudUniforms;
  /** One for each component. */
  readonly grids: readonly Grid[];
}

/** Moves quantities between one container's particles and its level's cells. */
export class CloudInCell {
  readonly #particles: ParticleContainer;

  constructor(particles: ParticleContainer) {
    this.#particles = particles;
  }

  /**
   * Collective. Sets the valid cells of `density` to a quantity per unit volume, such as mass. What would fall beyond a
   * face that is not periodic is folded back. The sums are exact, so the result does not depend on ranks, boxes or the
   * order of the particles. `quantity` is asked twice for each tile, and may give the same array for all of them.
   */
  deposit(
    quantity: (tile: ParticleTile) => Float64Array,
    density: MultiFab,
    copies: readonly ParticleCopies[] = [],
  ): void {
    const { comm, geometry, scratch } = this.#particles;
    let largest = copies.reduce((most, { values }) => Math.max(most, largestMagnitude(values)), 0);
    for (const tile of this.#particles.localTiles()) largest = Math.max(largest, largestMagnitude(quantity(tile)));
    const sums = new ExactDeposit(density, geometry, exponentOf(comm.max(largest)) + 1, scratch.sums);
    for (const tile of this.#particles.localTiles())
      addTo(sums, { geometry, positions: positionsOf(tile), values: quantity(tile) }, 2 * tile.box.numPoints);
    for (const set of copies) addTo(sums, set, 0);
    sums.end();
  }

  /** Each component of `field` at each particle of a tile, in new arrays or those given. Ghost cells must be filled. */
  interpolate(field: MultiFab, tile: ParticleTile, into?: Float64Array[]): Float64Array[] {
    const found = into ?? field.components.map(() => new Float64Array(tile.count));
    const read = positionRows(positionsOf(tile));
    this.gather(field, tile, ({ particles, uniforms, grids }) => {
      for (let first = 0; first < grids.length; ) {
        const isVector = grids.length - first >= 3;
        const end = first + (isVector ? 3 : 1);
        const gatherFrom = Object.fromEntries(grids.slice(first, end).entries());
        const write = Object.fromEntries(found.slice(first, end).map(asRow).entries());
        (isVector ? interpolateVector : interpolateScalar).run(particles, { uniforms, read, gatherFrom, write });
        first = end;
      }
    });
    return found;
  }

  /** @internal Has `run` take each of a tile's particles once, after checking that their clouds lie within `field`. */
  gather(field: MultiFab, tile: ParticleTile, run: (gather: CloudGather) => void): void {
    const { geometry } = this.#particles;
    const fab = field.fab(tile.index);
    const arrays = field.components.map((_, component) => fab.read(component));
    const filled = fab.box.grow(field.ghosts);
    const uniforms = cloudUniforms(geometry, "ghosts");
    forEachBlock(positionsOf(tile), geometry, "ghosts", filled.numPoints, arrays.length, (particles, cells) => {
      const read = cellsRead(cells, geometry);
      if (!filled.contains(read)) throw pastGhostCellsError(tile, geometry, filled);
      run({ particles, uniforms, grids: gridsOn(cells, read, arrays) });
    });
  }

  /**
   * @internal The offsets in an array's `data` of the cells of those particles that are inside their tile's box. The
   * result is good until the next call.
   */
  cellsOf(tile: ParticleTile, array: ReadonlyArray3): Int32Array {
    const { geometry, scratch } = this.#particles;
    const places = ownPlacesOf(tile, { geometry, box: tile.box, array, staysInDomain: true }, scratch);
    const inside = scratch.indices.atLeast(tile.count);
    let count = 0;
    for (let n = 0; n < places.length; n++) if (places[n] >= 0) inside[count++] = places[n];
    return inside.subarray(0, count);
  }

  /** @internal Collective. The layers of ghost cells that `interpolate` will read: 1, unless particles have strayed. */
  ghostsNeeded(): number {
    const { comm, geometry } = this.#particles;
    let layers = 1;
    for (const tile of this.#particles.localTiles()) {
      if (tile.count === 0) continue;
      const cells = cellsUnder(positionsOf(tile), particleRange(0, tile.count), geometry, "ghosts");
      while (!tile.box.grow(layers).contains(cells)) layers++;
    }
    return comm.max(layers);
  }
}

const axesOf = (geometry: Geometry, edgeMode: EdgeMode): CloudAxis[] =>
  memoize([geometry], edgeMode, () => cloudAxesOf(cloudUniforms(geometry, edgeMode)));

function addTo(total: ExactDeposit, { geometry, positions, values }: ParticleCopies, extraCells: number): void {
  const read = Object.assign(positionRows(positions), { value: asRow(values) });
  forEachBlock(positions, geometry, "fold", extraCells, 2, (particles, cells) => {
    total.add(geometry, cells, (scale, sums) => {
      const uniforms = Object.assign(cloudUniforms(geometry, "fold"), { scale });
      deposit.run(particles, { uniforms, read, write: {}, scatterTo: { sums } });
    });
  });
}

/** The least box that holds both cells of the clouds of one or more particles, on every axis. */
function cellsUnder(positions: Positions, particles: Region, geometry: Geometry, edgeMode: EdgeMode): Box {
  const axes = axesOf(geometry, edgeMode);
  const lowerCell = (axis: number, x: number): number => {
    const cell = cloudAlong(axes[axis], x).lower;
    if (Math.abs(cell) < FARTHEST_CELL + geometry.domain.size[axis]) return cell;
    throw new SimulationError(`a particle is at ${"xyz"[axis]} = ${x}, far outside the domain`);
  };
  const extent = extentOf(positions, particles);
  return new Box(
    perAxis((axis) => lowerCell(axis, extent[axis][0])),
    perAxis((axis) => lowerCell(axis, extent[axis][1]) + 1),
  );
}

/** Those of `cellsUnder` that have any weight. The upper cell on a thin axis has none. */
const cellsRead = ({ lo, hi }: Box, { domain }: Geometry): Box =>
  new Box(
    lo,
    perAxis((axis) => (domain.size[axis] === 1 ? lo[axis] : hi[axis])),
  );

/** The arrays themselves, or else copies: if they lack the cells of no weight, or `cells` lie too far apart in them. */
function gridsOn(cells: Box, read: Box, arrays: readonly ReadonlyArray3[]): Grid[] {
  const doubles = arrays.reduce((sum, { kStride }) => sum + cells.size[2] * kStride, 0);
  const [first] = arrays;
  const areAlike = arrays.every(({ jStride, kStride }) => jStride === first.jStride && kStride === first.kStride);
  if (read.equals(cells) && areAlike && doubles <= MOST_GRID_DOUBLES)
    return arrays.map(({ data, origin, jStride, kStride }) => ({ data, origin, jStride, kStride, box: cells }));
  return arrays.map((array) => {
    const copy = new Array3(cells);
    copy.copy(array, read);
    return copy;
  });
}

/**
 * Gives `visit` the particles with the cells under them, for a block of `width` doubles a cell. Where those are too
 * many, even with `extraCells` more allowed, it gives half of the particles at a time.
 */
function forEachBlock(
  positions: Positions,
  geometry: Geometry,
  edgeMode: EdgeMode,
  extraCells: number,
  width: number,
  visit: (particles: Region, cells: Box) => void,
): void {
  const take = (first: number, end: number): void => {
    const particles = particleRange(first, end);
    const cells = cellsUnder(positions, particles, geometry, edgeMode);
    if (cells.numPoints <= Math.min(BLOCK_CELLS + extraCells + 8 * (end - first), MOST_GRID_DOUBLES / width)) {
      visit(particles, cells);
      return;
    }
    take(first, (first + end) >>> 1);
    take((first + end) >>> 1, end);
  };
  if (positions[0].length > 0) take(0, positions[0].length);
}

function pastGhostCellsError(tile: ParticleTile, geometry: Geometry, { lo, hi }: Box): SimulationError {
  if (AXES.some((axis) => geometry.domain.size[axis] > 1 && lo[axis] === tile.box.lo[axis]))
    return new SimulationError(
      "interpolating to particles needs a ghost cell on each axis that is over one cell thick",
    );
  const positions = positionsOf(tile);
  const id = tile.column("id").find((_, n) =>
    positions.some((column, axis) => {
      const cell = cloudAlong(axesOf(geometry, "ghosts")[axis], column[n]).lower;
      return geometry.domain.size[axis] > 1 && (cell < lo[axis] || cell >= hi[axis]);
    }),
  );
  return new SimulationError(`particle ${id} has outrun the ghost cells of its box; take shorter steps`);
}
