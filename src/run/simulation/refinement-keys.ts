/** The deck keys that say where and how to refine. They are AMReX's. */

import { z } from "zod";
import { type AmrParameters, Box, type IntVect, type TagRule } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { type Deck, readText } from "../../io/index.ts";
import { withGasFields } from "../../physics/index.ts";

const perLevel = <Item extends z.ZodType>(item: Item): z.ZodArray<Item> => z.array(item).min(1);

export const refinementKeys = z.object({
  ref_ratio: perLevel(z.int()).default([2]).describe("From each level to the next: 2 or 4"),
  regrid_int: perLevel(z.int())
    .optional()
    .describe("A level's steps between regrids above it, or 0 for never; by default 2, and 1 in nyx-lite"),
  n_error_buf: perLevel(z.int().min(0).max(1000)).default([1]).describe("Cells added round each tag"),
  grid_eff: z.number().gt(0).max(1).default(0.7).describe("The least tagged fraction of a new box"),
  subcycling_mode: z.enum(["None", "Auto", "Manual", "Optimal"]).default("Auto").describe("How substeps are chosen"),
  subcycling_iterations: perLevel(z.int().min(1).max(64)).optional().describe("For Manual: each level's substeps"),
  refinement_indicators: z.array(z.string()).optional().describe("The names of the tagging rules"),
  regrid_file: z.string().default("").describe("Fixed grids, in place of tagging"),
});

export const indicatorKeys = z.object({
  field_name: z.string().describe("The field to test"),
  value_greater: perLevel(z.number()).optional().describe("Tag where it is at least this"),
  value_less: perLevel(z.number()).optional().describe("Tag where it is at most this"),
  adjacent_difference_greater: perLevel(z.number().min(0)).optional().describe("Tag where a neighbour differs by this"),
  max_level: z.int().optional().describe("The finest level that the rule may create; 0 or less turns it off"),
});

/** AMReX's keys that would change the levels, and so cannot be passed over as stale ones are. */
const UNSUPPORTED: Readonly<Record<string, string>> = {
  "amr.ref_ratio_vect": "use amr.ref_ratio, which is the same on every axis that is over one cell thick",
  "amr.initial_grid_file": "amr.regrid_file fixes the grids for the whole run",
  "amr.nosub": "use amr.subcycling_mode",
};

export function readRefinement(deck: Deck, maxLevel: number): Partial<AmrParameters> {
  const keys = deck.read("amr", refinementKeys);
  const { subcycling_mode: mode, subcycling_iterations: counts } = keys;
  if (mode === "Manual" && !counts)
    throw deck.error("amr.subcycling_iterations", "Manual subcycling needs it, such as 1 2 2");
  if (mode === "Manual" && counts && counts.length > 1 && counts[0] !== 1) {
    throw deck.error("amr.subcycling_iterations", "a list starts with level 0's, which is 1");
  }
  for (const [key, cure] of Object.entries(UNSUPPORTED)) {
    if (maxLevel > 0 && deck.has(key)) deck.flag(key, `Boxcar does not have this key of AMReX's; ${cure}`);
  }
  const gridFile = keys.regrid_file && maxLevel > 0 && deck.fileIfPresent("amr.regrid_file");
  return {
    maxLevel,
    refRatio: keys.ref_ratio,
    regridInt: keys.regrid_int,
    nErrorBuf: keys.n_error_buf,
    gridEff: keys.grid_eff,
    subcycling: mode === "Manual" ? counts?.slice(counts.length > 1 ? 1 : 0) : mode,
    tagRules: keys.refinement_indicators?.map((name) => readIndicator(deck, `amr.${name}`)),
    withDerived: withGasFields,
    fixedGrids: gridFile ? readFixedGrids(gridFile) : undefined,
  };
}

function readIndicator(deck: Deck, prefix: string): TagRule {
  const keys = deck.read(prefix, indicatorKeys);
  if (!(keys.value_greater ?? keys.value_less ?? keys.adjacent_difference_greater)) {
    throw deck.error(
      `${prefix}.field_name`,
      `give ${prefix} a value_greater, a value_less or an adjacent_difference_greater`,
    );
  }
  return {
    field: keys.field_name,
    valueGreater: keys.value_greater,
    valueLess: keys.value_less,
    adjacentDifferenceGreater: keys.adjacent_difference_greater,
    maxLevel: keys.max_level,
  };
}

/** The number of fine levels; then for each, a count and that many boxes in the indices of the level below. */
function readFixedGrids(path: string): Box[][] {
  const items = readText(path, "file of grids").match(/\((?:\s*\([^()]*\))+\s*\)|\S+/g) ?? [];
  let next = 0;
  const take = <Item>(what: string, parse: (text: string) => Item | undefined): Item => {
    const text = items.at(next++);
    const item = text === undefined ? undefined : parse(text);
    if (item === undefined)
      throw new InputError(`${path}: expected ${what}, but found ${text ? `"${text}"` : "the end of the file"}`);
    return item;
  };
  const count = (what: string): number =>
    take(`the number of ${what}`, (text) =>
      /^\d+$/.test(text) && Number(text) <= items.length ? Number(text) : undefined,
    );
  const box = (): Box =>
    take("a box such as ((0,0,0) (7,7,7) (0,0,0))", (text) => {
      const corners = [...text.matchAll(/\(\s*(-?\d+)\s*,\s*(-?\d+)\s*,\s*(-?\d+)\s*\)/g)].map(
        ([, i, j, k]): IntVect => [Number(i), Number(j), Number(k)],
      );
      return corners.length >= 2 ? new Box(corners[0], corners[1]) : undefined;
    });
  return Array.from({ length: count("levels") }, () => Array.from({ length: count("boxes") }, box));
}
