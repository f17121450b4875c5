/** Slab and pencil decompositions: how planes and lines are divided among ranks. */
import { type Box, BoxArray, DistributionMap, type IntVect, type Layout } from "../../amr/index.ts";

/** The indices from `first` up to `first + count - 1`. */
export interface IndexRange {
  readonly first: number;
  readonly count: number;
}

/** One of `parts` nearly equal ranges of `length` indices. Each begins at a multiple of `unit`. */
export function blockRange(length: number, parts: number, part: number, unit = 1): IndexRange {
  const start = (n: number): number => Math.min(length, unit * Math.floor((n * Math.ceil(length / unit)) / parts));
  return { first: start(part), count: start(part + 1) - start(part) };
}

/** Ranks in rows of `inner`: rank a + inner b is at (a, b). Ranks beyond the last whole row stay idle. */
export type RankGrid = readonly [inner: number, outer: number];

/** The part of an array of a by b units that the busiest rank has. */
const largestPart = ([inner, outer]: RankGrid, a: number, b: number): number =>
  (Math.ceil(a / inner) * Math.ceil(b / outer)) / (a * b);

/** The grid of least cost. Of two that cost the same, the one with the smaller `inner`. */
function cheapestGrid(ranks: number, costOf: (grid: RankGrid) => number): RankGrid {
  let best: RankGrid = [1, ranks];
  for (let inner = 2; inner <= ranks; inner++) {
    const grid: RankGrid = [inner, Math.floor(ranks / inner)];
    if (costOf(grid) < costOf(best)) best = grid;
  }
  return best;
}

/** The grid that divides an array of a by b lines. It gives slabs, unless ranks outnumber the planes. */
export const rankGrid = (ranks: number, a: number, b: number): RankGrid =>
  ranks <= b ? [1, ranks] : cheapestGrid(ranks, (grid) => largestPart(grid, a, b));

/** A message costs about 10 us, which is as long as one stage of a transform takes over this many cells. */
const MESSAGE_CELLS = 2048;

/** The grid for a 3-D transform, whose modes along x can be divided into at most `groups` parts. Slabs save a transpose,
 * which costs as much as a stage. But each of P slabs sends P messages, where a pencil sends about 2 sqrt(P).
 */
export function transformGrid(ranks: number, [nx, ny, nz]: IntVect, groups: number): RankGrid {
  return cheapestGrid(ranks, (grid) => {
    const [inner, outer] = grid;
    const alongX = largestPart(grid, ny, nz);
    const alongY = largestPart(grid, groups, nz);
    const alongZ = largestPart(grid, groups, ny);
    return nx * ny * nz * (alongX + alongY + alongZ + (inner > 1 ? alongY : 0)) + MESSAGE_CELLS * (inner + outer);
  });
}

/** The other two axes, the one that varies faster in memory first. */
export const axesAcross = (axis: number): [number, number] => [axis === 0 ? 1 : 0, axis === 2 ? 1 : 2];

/** A box that spans the domain along an axis for each rank of the grid, less those that would be empty. */
export function pencilsAlong(domain: Box, axis: number, [inner, outer]: RankGrid): Layout {
  const cut = (box: Box, across: number, parts: number, part: number): Box => {
    const { first, count } = blockRange(domain.size[across], parts, part);
    return box.withRange(across, domain.lo[across] + first, domain.lo[across] + first + count - 1);
  };
  const [fast, slow] = axesAcross(axis);
  const boxes = Array.from({ length: inner * outer }, (_, rank) =>
    cut(cut(domain, fast, inner, rank % inner), slow, outer, Math.floor(rank / inner)),
  );
  const owners = [...boxes.keys()].filter((rank) => !boxes[rank].isEmpty);
  return { boxes: new BoxArray(owners.map((rank) => boxes[rank])), owners: new DistributionMap(owners) };
}
