/** The regions that the levels above a base level should cover. */
import type { Communicator } from "../../../comm/index.ts";
import { type Box, type IntVect, perAxis } from "../../grid/box.ts";
import { BoxArray } from "../../grid/box-array.ts";
import { uncoveredIn } from "../../grid/coverage.ts";
import type { MultiFab } from "../../grid/multifab.ts";
import { type AmrParameters, atLevel } from "../parameters.ts";
import { cluster } from "./clustering.ts";
import { GridError, type GridRules, gridRulesOf } from "./grid-rules.ts";
import { BlockSet } from "./tagging.ts";

/** Proper nesting: this many cells of a level lie between its edge and the next level, except at the domain's faces. */
const NESTING = 1;

export interface RegridRequest {
  /** The finest level that stays as it is, and its boxes. */
  readonly base: number;
  readonly baseBoxes: BoxArray;
  /** The finest level there is now. At most one more is added. */
  readonly finest: number;
  /** Collective. */
  tagsOn(level: number): MultiFab;
}

/** A level's cells that make up one block of the next level. */
const blockOf = ({ blockingFactor, ratio }: GridRules): IntVect =>
  perAxis((axis) => blockingFactor[axis] / ratio[axis]);

/**
 * Collective. The region of each level above the base, coarsest first. The finest is found first, so that each coarser
 * one can be made to hold it.
 */
export function newRegions(
  comm: Communicator,
  rules: readonly GridRules[],
  parameters: AmrParameters,
  request: RegridRequest,
): Box[][] {
  const regions: Box[][] = [];
  for (let level = Math.min(request.finest, rules.length - 2); level >= request.base; level--) {
    const { geometry } = rules[level];
    const fine = rules[level + 1];
    const block = blockOf(fine);
    const blocks = new BlockSet(comm, geometry, block);
    blocks.addTags(request.tagsOn(level), atLevel(parameters.nErrorBuf, level) ?? 1);
    const nestedAround = (box: Box): Box =>
      box
        .coarsen(rules[level + 2].ratio)
        .grow(NESTING)
        .coarsen(fine.ratio);
    blocks.addRegions((regions[0] ?? []).map(nestedAround));
    const clusters = cluster(comm, blocks.exchange(), geometry.domain.coarsen(block), parameters.gridEff ?? 0.7);
    const wanted = clusters.map((box) => box.refine(block));
    const allowed = wanted.flatMap((box) =>
      new BoxArray(improperlyNested(box, level, rules, request)).complementIn(box),
    );
    regions.unshift(allowed.map((box) => box.refine(fine.ratio)));
  }
  return regions.filter((region) => region.length > 0);
}

/** The blocks in or near a region of a level that cannot be refined without coming too close to the base's edge. */
function improperlyNested(region: Box, level: number, rules: readonly GridRules[], request: RegridRequest): Box[] {
  const { geometry, ratio } = rules[level];
  const block = blockOf(rules[level + 1]);
  const wholeBlocks = (box: Box): Box => box.coarsen(block).refine(block);
  const around = wholeBlocks(region).grow(NESTING);
  const outside =
    level === request.base
      ? uncoveredIn(around, request.baseBoxes, geometry)
      : improperlyNested(around.coarsen(ratio), level - 1, rules, request).map((box) => box.refine(ratio));
  return outside.map((box) => wholeBlocks(box.grow(NESTING)));
}

/** Throws the `GridError` that building these grids would. */
export function checkGrids(parameters: AmrParameters): void {
  fixedRegions(gridRulesOf(parameters), parameters.fixedGrids ?? []);
}

/** Checks grids that the user has fixed, each level's given in the cells of the level below, and refines them. */
export function fixedRegions(rules: readonly GridRules[], grids: readonly (readonly Box[])[]): Box[][] {
  const regions: Box[][] = [[rules[0].geometry.domain]];
  grids.slice(0, rules.length - 1).forEach((boxes, level) => {
    const { geometry } = rules[level];
    const parents = new BoxArray(regions[level]);
    const siblings = new BoxArray(boxes);
    boxes.forEach((box, index) => {
      const refuse = (problem: string): GridError =>
        new GridError("amr.regrid_file", `level ${level + 1}'s box ${box} ${problem}`);
      if (box.isEmpty) throw refuse("is empty");
      const overlap = siblings.intersecting(box).find((other) => other !== index);
      if (overlap !== undefined) throw refuse(`overlaps ${boxes[overlap]}`);
      const edge = new BoxArray(uncoveredIn(box.grow(NESTING), parents, geometry).map((gap) => gap.grow(NESTING)));
      const [largest] = edge.complementIn(box.intersect(geometry.domain)).sort((a, b) => b.numPoints - a.numPoints);
      if (largest?.equals(box)) return;
      const where =
        level === 0 ? `inside the domain ${geometry.domain}` : `at least ${NESTING} cell inside level ${level}`;
      throw refuse(
        `must lie ${where}, in level ${level}'s indices; ${largest ? `the nearest that does is ${largest}` : "no part of it does"}`,
      );
    });
    regions.push(boxes.map((box) => box.refine(rules[level + 1].ratio)));
  });
  return regions.slice(1).filter((region) => region.length > 0);
}
