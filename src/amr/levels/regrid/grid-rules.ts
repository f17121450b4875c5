/** The shapes that each level's boxes may take. */
import { InputError } from "../../../errors.ts";
import { type Box, type IntVect, perAxis } from "../../grid/box.ts";
import { BoxArray } from "../../grid/box-array.ts";
import { DistributionMap } from "../../grid/distribution-map.ts";
import type { Geometry } from "../../grid/geometry.ts";
import { joinBoxes } from "../../grid/join-boxes.ts";
import { type AmrParameters, atLevel } from "../parameters.ts";

export const DEFAULT_MAX_GRID_SIZE = 32;

/** Grids that cannot be built. `key` is the deck key to change. */
export class GridError extends InputError {
  readonly key: string;
  readonly problem: string;

  constructor(key: string, problem: string) {
    super(`${key}: ${problem}`);
    this.key = key;
    this.problem = problem;
  }
}

export interface GridRules {
  readonly geometry: Geometry;
  /** To the next coarser level; 1 on level 0. */
  readonly ratio: IntVect;
  /** Regions are made of blocks of this size. By default it follows from the domain alone. */
  readonly blockingFactor: IntVect;
  /** Boxes are cut on multiples of this, which is less only where that default does not suit `maxGridSize`. */
  readonly cutUnit: IntVect;
  readonly maxGridSize: number;
  /** Whether to cut boxes further when there are fewer than ranks. */
  readonly refineGridLayout: boolean;
}

/** One entry for each level up to the finest allowed. */
export function gridRulesOf(parameters: AmrParameters): GridRules[] {
  const rules: GridRules[] = [];
  const thin = parameters.geometry.domain.size.map((cells) => cells === 1);
  for (let level = 0; level <= (parameters.maxLevel ?? 0); level++) {
    const factor = level === 0 ? 1 : (atLevel(parameters.refRatio, level - 1) ?? 2);
    if (level > 0 && factor !== 2 && factor !== 4) throw new GridError("amr.ref_ratio", "each ratio must be 2 or 4");
    // An axis one cell thick stays so, which is how 1-D and 2-D problems are run.
    const ratio = perAxis((axis) => (thin[axis] ? 1 : factor));
    const geometry = level === 0 ? parameters.geometry : rules[level - 1].geometry.refine(ratio);
    if (geometry.domain.size.some((cells) => cells > 2 ** 30)) {
      throw new GridError("amr.max_level", `level ${level} would be over 2^30 cells wide; use at most ${level - 1}`);
    }
    const maxGridSize = atLevel(parameters.maxGridSize, level) ?? DEFAULT_MAX_GRID_SIZE;
    const asked = atLevel(parameters.blockingFactor, level);
    if (asked !== undefined) checkBlocking(asked, geometry.domain, maxGridSize, level);
    const unitsUpTo = (limit: (unit: number) => boolean): IntVect =>
      perAxis((axis) => {
        const suits = (unit: number): boolean => geometry.domain.size[axis] % unit === 0 && limit(unit);
        return thin[axis] ? 1 : Math.max(ratio[axis], asked ?? [8, 4, 2].find(suits) ?? 1);
      });
    const blockingFactor = unitsUpTo(() => true);
    const cutUnit = unitsUpTo((unit) => maxGridSize % unit === 0);
    rules.push({
      geometry,
      ratio,
      blockingFactor,
      cutUnit,
      maxGridSize,
      refineGridLayout: parameters.refineGridLayout ?? true,
    });
  }
  return rules;
}

function checkBlocking(factor: number, { size }: Box, maxGridSize: number, level: number): void {
  const divides = (unit: number): boolean => size.every((cells) => cells === 1 || cells % unit === 0);
  let nearest = 1;
  while (2 * nearest <= Math.min(factor, maxGridSize) && divides(2 * nearest)) nearest *= 2;
  if (nearest === factor) return;
  const refuse = (why: string, other = ""): GridError =>
    new GridError("amr.blocking_factor", `${why}; use ${nearest}${other}`);
  if ((factor & (factor - 1)) !== 0) throw refuse("it must be a power of two");
  if (factor > maxGridSize)
    throw refuse(`it exceeds amr.max_grid_size, ${maxGridSize}`, `, or amr.max_grid_size = ${factor}`);
  const fitting = size.map((cells) => (cells === 1 ? 1 : factor * Math.max(1, Math.round(cells / factor))));
  throw refuse(
    `it does not divide level ${level}'s ${size.join(" x ")} cells`,
    level === 0 ? `, or amr.n_cell = ${fitting.join(" ")}` : "",
  );
}

/** The boxes for a level's region. Only how it is cut depends on the ranks, never the region. */
export function chopRegion(
  region: Iterable<Box>,
  { cutUnit, maxGridSize, refineGridLayout }: GridRules,
  ranks: number,
): BoxArray {
  const boxes = new BoxArray(region);
  // With one owner for all, any boxes that fit together are joined.
  const joined = joinBoxes({ boxes, owners: new DistributionMap(new Int32Array(boxes.length)) });
  return BoxArray.chop(joined.boxes, {
    maxGridSize,
    blockingFactor: cutUnit,
    minBoxes: refineGridLayout ? ranks : 1,
  });
}
