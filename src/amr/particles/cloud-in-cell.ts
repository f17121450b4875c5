/**
 * Scatter and gather between particles and cell centres with cloud-in-cell weights: a particle is a cube the size of a
 * cell of its own level, shared among the cells that it overlaps. An axis one cell thick drops out.
 */
import { SimulationError } from "../../errors.ts";
import { exponentOf } from "../../kernel/index.ts";
import type { ReadonlyArray3 } from "../grid/array3.ts";
import { AXES, type Box, perAxis } from "../grid/box.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { MultiFab } from "../grid/multifab.ts";
import {
  cellOffsetsOf,
  cellsRead,
  cellsUnder,
  type EdgeMode,
  gather,
  largestMagnitude,
  lowerCell,
  type Positions,
  scatter,
} from "./cic-loops.ts";
import { ExactDeposit } from "./exact-deposit.ts";
import type { ParticleContainer } from "./particle-container.ts";
import { type ParticleTile, positionsOf } from "./particle-tile.ts";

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
/** A block's addresses are 31-bit. */
const MOST_BLOCK_DOUBLES = 2 ** 27;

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
    const { comm, geometry } = this.#particles;
    let largest = copies.reduce((most, { values }) => Math.max(most, largestMagnitude(values)), 0);
    for (const tile of this.#particles.localTiles()) largest = Math.max(largest, largestMagnitude(quantity(tile)));
    const sums = new ExactDeposit(density, geometry, exponentOf(comm.max(largest)) + 1);
    for (const tile of this.#particles.localTiles())
      addTo(sums, { geometry, positions: positionsOf(tile), values: quantity(tile) }, 2 * tile.box.numPoints);
    for (const set of copies) addTo(sums, set, 0);
    sums.end();
  }

  /** Each component of `field` at each particle of a tile, in new arrays or those given. Ghost cells must be filled. */
  interpolate(field: MultiFab, tile: ParticleTile, into?: Float64Array[]): Float64Array[] {
    const { geometry } = this.#particles;
    const fab = field.fab(tile.index);
    const arrays = field.components.map((_, component) => fab.read(component));
    const filled = fab.box.grow(field.ghosts);
    const found = into ?? arrays.map(() => new Float64Array(tile.count));
    forEachBlock(positionsOf(tile), geometry, "ghosts", filled.numPoints, arrays.length, (positions, cells, first) => {
      if (!filled.contains(cellsRead(cells, geometry))) throw pastGhostCellsError(tile, geometry, filled);
      gather(
        positions,
        arrays,
        geometry,
        cells,
        found.map((values) => values.subarray(first)),
      );
    });
    return found;
  }

  /**
   * @internal The offsets in an array's `data` of the cells of those particles that are inside their tile's box. The
   * result is good until the next call.
   */
  cellsOf(tile: ParticleTile, array: ReadonlyArray3): Int32Array {
    const { geometry } = this.#particles;
    const positions = positionsOf(tile);
    const { places, outsiders } = cellOffsetsOf(positions, geometry, tile.box, array);
    let count = places.length;
    for (const n of outsiders.reverse()) {
      // A position just below the domain's high face can round to beyond it.
      const cell = perAxis((axis) => geometry.cellIndex(axis, positions[axis][n]));
      places[n] = tile.box.containsPoint(...cell) ? array.index(...cell) : places[--count];
    }
    return places.subarray(0, count);
  }

  /** @internal Collective. The layers of ghost cells that `interpolate` will read: 1, unless particles have strayed. */
  ghostsNeeded(): number {
    const { comm, geometry } = this.#particles;
    let layers = 1;
    for (const tile of this.#particles.localTiles()) {
      if (tile.count === 0) continue;
      const cells = cellsUnder(positionsOf(tile), geometry, "ghosts");
      while (!tile.box.grow(layers).contains(cells)) layers++;
    }
    return comm.max(layers);
  }
}

function addTo(sums: ExactDeposit, { geometry, positions, values }: ParticleCopies, extraCells: number): void {
  forEachBlock(positions, geometry, "fold", extraCells, 2, (part, cells, first) => {
    const amounts = values.subarray(first, first + part[0].length);
    sums.add(geometry, cells, (shares) => scatter(part, amounts, geometry, cells, shares));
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
  visit: (part: Positions, cells: Box, first: number) => void,
): void {
  const take = (first: number, end: number): void => {
    const part = positions.map((column) => column.subarray(first, end));
    const cells = cellsUnder(part, geometry, edgeMode);
    if (cells.numPoints <= Math.min(BLOCK_CELLS + extraCells + 8 * (end - first), MOST_BLOCK_DOUBLES / width)) {
      visit(part, cells, first);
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
      const cell = lowerCell(geometry, axis, column[n], "ghosts");
      return geometry.domain.size[axis] > 1 && (cell < lo[axis] || cell >= hi[axis]);
    }),
  );
  return new SimulationError(`particle ${id} has outrun the ghost cells of its box; take shorter steps`);
}
