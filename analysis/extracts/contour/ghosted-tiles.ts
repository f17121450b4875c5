/** A tile with the cells round it, at its own level's resolution: steps 1 and 2 of Rogers et al. (2013). */
import {
  Array3,
  AXES,
  type Box,
  coarsened,
  type Geometry,
  type IntVect,
  type Layout,
  type MultiFab,
  memoize,
  type Snapshot,
  uncoveredIn,
} from "../../../src/amr/index.ts";
import { stage, tilesOf } from "../tiles.ts";

/** Stored surfaces depend on it, in the order of their triangles. */
export const TILE_SIDE = 32;
export const MOST_CELLS = (TILE_SIDE + 2) * (TILE_SIDE + 2) * (TILE_SIDE + 2);

/** In place of a leaf's level: a finer level covers the cell, or no level has it. */
export const COVERED = -1;
export const ABSENT = -2;

/** A field, by level. */
export type Levels = (level: number) => MultiFab;

/** Fills an array over a tile and one cell round it, and optionally another with the level of each cell's leaf. */
type Reader = (tile: number, values: Array3, levels?: Array3) => void;

/** One level's tiles. Beyond a wall lies the mirror image of the cells before it, which completes the dual mesh. */
export class GhostedTiles {
  readonly level: number;
  readonly geometry: Geometry;
  readonly tiles: Layout;
  /** How many cells of this level span one of each level up to it. */
  readonly ratios: readonly IntVect[];
  readonly #snapshot: Snapshot;
  readonly #geometries: readonly Geometry[];

  /** `geometries` are the levels' own, but periodic only where surfaces are to be joined. */
  constructor(snapshot: Snapshot, geometries: readonly Geometry[], level: number) {
    this.level = level;
    this.geometry = geometries[level];
    this.tiles = tilesOf(snapshot.levels[level], this.geometry.domain, TILE_SIDE);
    this.ratios = geometries.slice(0, level + 1).map((_, coarse) => snapshot.ratio(level, coarse));
    this.#snapshot = snapshot;
    this.#geometries = geometries;
  }

  hasLeaves(tile: number): boolean {
    return this.#snapshot.leafRegions(this.level, this.tiles.boxes.get(tile)).length > 0;
  }

  /** Whether a tile or the cells round it have any that are not leaves of this level. */
  isMixed(tile: number): boolean {
    return this.#gaps(tile).length > 0 || this.#covered(tile).length > 0;
  }

  /** Collective. Cells that no level has are given as -Infinity. */
  reader(field: Levels): Reader {
    const { level, ratios } = this;
    const layouts = ratios.map((ratio) => ({
      boxes: memoize([this.tiles.boxes], `round ${ratio}`, () =>
        this.tiles.boxes.map((box) => box.grow(1).coarsen(ratio)),
      ),
      owners: this.tiles.owners,
    }));
    const reads = layouts.map((layout, source) => stage(field(source), layout, this.#geometries[source]));
    return (tile, values, levels) => {
      const gaps = this.#gaps(tile);
      levels?.fill(level);
      for (const gap of gaps) {
        values.fill(-Infinity, gap);
        levels?.fill(ABSENT, gap);
      }
      for (let source = 0; source < level && gaps.length > 0; source++) {
        const coarse = new Array3(layouts[source].boxes.get(tile));
        for (const region of reads[source](tile, coarse)) {
          for (const gap of gaps) {
            const common = region.refine(ratios[source]).intersect(gap);
            inject(values, coarse, common, ratios[source]);
            levels?.fill(source, common);
          }
        }
      }
      reads[level](tile, values);
      if (levels) for (const region of this.#covered(tile)) levels.fill(COVERED, region);
      for (const { layer, inward } of this.beyondWalls(values.box)) {
        values.copy(values, layer, inward);
        levels?.copy(levels, layer, inward);
      }
    };
  }

  /** The layers of a grown tile that lie beyond walls, each with the shift that takes the layer before it there. */
  beyondWalls(box: Box): { layer: Box; inward: IntVect }[] {
    const { domain, periodic } = this.geometry;
    return AXES.flatMap((axis) =>
      [-1, 1].flatMap((side) => {
        const at = (side < 0 ? domain.lo : domain.hi)[axis] + side;
        if (periodic[axis] || at < box.lo[axis] || at > box.hi[axis]) return [];
        const inward = [0, 0, 0].with(axis, side) as [number, number, number];
        return { layer: box.withRange(axis, at, at), inward };
      }),
    );
  }

  #gaps(tile: number): Box[] {
    const { boxes } = this.#snapshot.levels[this.level];
    return memoize([this.tiles.boxes], `gaps ${tile} ${this.geometry.period}`, () =>
      uncoveredIn(this.tiles.boxes.get(tile).grow(1), boxes, this.geometry),
    );
  }

  #covered(tile: number): Box[] {
    const finer = this.#snapshot.levels[this.level + 1];
    if (!finer) return [];
    const coarsenedFine = coarsened(finer.boxes, this.#snapshot.ratio(this.level + 1));
    const region = this.tiles.boxes.get(tile).grow(1);
    return this.geometry
      .periodicShifts(region)
      .flatMap(([x, y, z]) =>
        coarsenedFine
          .intersecting(region.shift([x, y, z]))
          .map((index) => coarsenedFine.get(index).shift([-x, -y, -z]).intersect(region)),
      );
  }
}

function inject(fine: Array3, coarse: Array3, region: Box, [x, y, z]: IntVect): void {
  region.forEachCell((i, j, k) =>
    fine.set(i, j, k, coarse.get(Math.floor(i / x), Math.floor(j / y), Math.floor(k / z))),
  );
}
