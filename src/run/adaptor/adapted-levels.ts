/** Puts the blocks of all ranks together as levels, and checks that they make a hierarchy. */
import {
  Box,
  BoxArray,
  DistributionMap,
  type Geometry,
  type IntVect,
  intVect,
  perAxis,
  type SnapshotLevel,
} from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import type { Block, LevelData } from "./definition.ts";

/** Without a step, it has taken those of the run. */
export type AdaptedLevel = Omit<SnapshotLevel, "step"> & { readonly step?: number };

/** Leaves room for ghost cells and periodic images in 32 bits. */
const GREATEST_INDEX = 2 ** 30;

export const isTriple = (values: unknown, least = -GREATEST_INDEX): values is IntVect =>
  Array.isArray(values) &&
  values.length === 3 &&
  values.every((value) => Number.isInteger(value) && value >= least && value <= GREATEST_INDEX);

export const boxOf = ({ lo, size }: Block): Box =>
  new Box(
    lo,
    perAxis((axis) => lo[axis] + size[axis] - 1),
  );

const describeRatios = (levels: readonly Pick<LevelData, "ratio">[]): string =>
  levels.length === 1 ? "one level" : `levels refined by ${levels.slice(1).map(({ ratio }) => `(${ratio})`)}`;

/**
 * Collective. `caller` begins each message. Finer levels that have no block are left out. Where a level's blocks are
 * as they were `before`, it has the same objects, so that the plans made with those are found again.
 */
export function gatherLevels(
  comm: Communicator,
  caller: string,
  coarsest: Geometry,
  given: readonly LevelData[],
  before: readonly AdaptedLevel[] = [],
): AdaptedLevel[] {
  const everyones = comm.allGather(
    given.map(({ ratio, step, blocks }) => ({
      ratio: typeof ratio === "number" ? intVect(ratio) : ratio,
      step,
      blocks: blocks.map(({ lo, size, rank = comm.rank }) => ({ lo, size, rank })),
    })),
  );
  const ratios = everyones.map(describeRatios);
  const other = ratios.findIndex((text) => text !== ratios[0]);
  if (other >= 0) throw new InputError(`${caller}: rank 0 has ${ratios[0]}, and rank ${other} ${ratios[other]}`);
  const finest = everyones[0].findLastIndex((_, level) => everyones.some((own) => own[level].blocks.length > 0));

  const levels: AdaptedLevel[] = [];
  for (let level = 0; level <= Math.max(finest, 0); level++) {
    const refuse = (problem: string): InputError =>
      new InputError(`${caller}: ${finest > 0 ? `on level ${level}, ` : ""}${problem}`);
    const { ratio, step } = everyones[0][level];
    const coarser = levels.at(-1);
    if (coarser && !isTriple(ratio, 1)) throw refuse("the ratio must be a whole number from 1, or one for each axis");
    const geometry = coarser ? coarser.geometry.refine(ratio as IntVect) : coarsest;
    const { domain } = geometry;
    if (!isTriple([...domain.lo]) || !isTriple([...domain.hi])) throw refuse("the cells' indices go beyond 2^30");

    const blocks = everyones.flatMap((own) => own[level].blocks);
    const malformed = blocks.find(({ lo, size }) => !isTriple(lo) || !isTriple(size, 1));
    if (malformed)
      throw refuse(`a block of rank ${malformed.rank} needs a lo of three whole numbers, and a size from 1`);
    const nameOf = (index: number): string => `rank ${blocks[index].rank}'s block ${boxOf(blocks[index])}`;
    const outside = blocks.findIndex((block) => !domain.contains(boxOf(block)));
    if (outside >= 0) throw refuse(`${nameOf(outside)} is not inside the domain ${domain}`);

    const made = new BoxArray(blocks.map(boxOf));
    const holders = new DistributionMap(everyones.flatMap((own, rank) => own[level].blocks.map(() => rank)));
    const boxes = before[level]?.boxes.equals(made) ? before[level].boxes : made;
    const owners = before[level]?.owners.equals(holders) ? before[level].owners : holders;
    const problem =
      overlapIn(boxes, nameOf) ??
      (coarser ? nestingProblemOf(boxes, coarser.boxes, ratio as IntVect, nameOf) : gapIn(boxes, domain));
    if (problem) throw refuse(problem);
    levels.push({ geometry, boxes, owners, step });
  }
  return levels;
}

function overlapIn(boxes: BoxArray, nameOf: (index: number) => string): string | undefined {
  for (const [index, box] of [...boxes].entries()) {
    const other = boxes.intersecting(box).find((n) => n !== index);
    if (other !== undefined) return `${nameOf(index)} overlaps ${nameOf(other)}; leave out ghost cells`;
  }
  return undefined;
}

const gapIn = (boxes: BoxArray, domain: Box): string | undefined =>
  boxes.numPoints < domain.numPoints ? `no rank has the cells ${boxes.complementIn(domain)[0]}` : undefined;

/** A coarse cell that is partly covered would be counted twice, or not at all. */
function nestingProblemOf(
  boxes: BoxArray,
  coarser: BoxArray,
  ratio: IntVect,
  nameOf: (index: number) => string,
): string | undefined {
  for (const [index, box] of [...boxes].entries()) {
    const under = box.coarsen(ratio);
    if (!under.refine(ratio).equals(box)) return `${nameOf(index)} covers only part of a cell of the level below`;
    const [bare] = coarser.complementIn(under);
    if (bare) return `${nameOf(index)} lies over the cells ${bare}, which the level below does not have`;
  }
  return undefined;
}
