/** How evenly a hierarchy's work can be shared. Ranks get whole boxes, so one rank fewer can cost a whole box more. */
import { Box, type IntVect } from "../../grid/box.ts";
import { BoxArray, finerLimits } from "../../grid/box-array.ts";
import { memoize } from "../../grid/layout.ts";
import { chopRegion, type GridRules } from "./grid-rules.ts";

/** The sides of a box, and how many there are like it. */
type Shape = readonly [IntVect, number];

/** One level, as plain data whose size does not grow with the number of boxes. */
export interface LevelWork {
  /** Its steps in one coarse step. */
  readonly substeps: number;
  /** Its boxes on one rank. */
  readonly shapes: readonly Shape[];
  /** Given if they are cut further when there are fewer than ranks: on multiples of this. */
  readonly cutUnit?: IntVect;
}

export type Workload = readonly LevelWork[];

function mergeShapes(shapes: readonly Shape[]): Shape[] {
  const counts = new Map<string, Shape>();
  for (const [size, count] of shapes) counts.set(`${size}`, [size, count + (counts.get(`${size}`)?.[1] ?? 0)]);
  return [...counts.values()];
}

const cellsIn = ([nx, ny, nz]: IntVect): number => nx * ny * nz;
const total = (shapes: readonly Shape[], each: (size: IntVect) => number): number =>
  shapes.reduce((sum, [size, count]) => sum + count * each(size), 0);

export function levelWork(boxes: BoxArray, rules: GridRules, substeps: number): LevelWork {
  const shapes = memoize([boxes], "shapes", () =>
    mergeShapes([...chopRegion(boxes, rules, 1)].map(({ size }) => [size, 1])),
  );
  return { substeps, shapes, cutUnit: rules.refineGridLayout ? rules.cutUnit : undefined };
}

/** What `BoxArray.chop` makes of a level for so many ranks, without making each box. */
function shapesFor({ shapes, cutUnit }: LevelWork, ranks: number): readonly Shape[] {
  if (!cutUnit || total(shapes, () => 1) >= ranks) return shapes;
  const finer = memoize([shapes], "finer", () => {
    const maxGridSize = finerLimits(
      shapes.map(([size]) => size),
      cutUnit,
    );
    const pieces = ([size, count]: Shape): Shape[] =>
      [...BoxArray.chop(Box.ofSize(size), { maxGridSize: maxGridSize ?? size, blockingFactor: cutUnit })].map(
        (piece) => [piece.size, count],
      );
    return maxGridSize && mergeShapes(shapes.flatMap(pieces));
  });
  return finer ? shapesFor({ substeps: 1, shapes: finer, cutUnit }, ranks) : shapes;
}

/** The cells of the busiest rank after a knapsack distribution, in which equal boxes are handed out many at a time. */
function greatestLoad(shapes: readonly Shape[], ranks: number): number {
  const ranksByLoad = new Map([[0, ranks]]);
  for (const [size, count] of shapes.toSorted(([a], [b]) => cellsIn(b) - cellsIn(a))) {
    const cells = cellsIn(size);
    for (let left = count; left > 0; ) {
      const least = Math.min(...ranksByLoad.keys());
      const free = ranksByLoad.get(least) as number;
      const rounds = ranksByLoad.size === 1 ? Math.max(1, Math.floor(left / free)) : 1;
      const served = Math.min(free, left);
      const load = least + rounds * cells;
      if (served === free) ranksByLoad.delete(least);
      else ranksByLoad.set(least, free - served);
      ranksByLoad.set(load, served + (ranksByLoad.get(load) ?? 0));
      left -= served * rounds;
    }
  }
  return Math.max(...ranksByLoad.keys());
}

/** The share of a coarse step's cell updates that it takes on so many ranks: 1 on one, and 1 / ranks at best. */
export function busiestShare(workload: Workload, ranks: number): number {
  const sum = (cells: (level: LevelWork) => number): number =>
    workload.reduce((updates, level) => updates + level.substeps * cells(level), 0);
  return sum((level) => greatestLoad(shapesFor(level, ranks), ranks)) / sum(({ shapes }) => total(shapes, cellsIn));
}
