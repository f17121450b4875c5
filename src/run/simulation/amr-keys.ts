/** The deck keys that describe the grids and the length of any simulation. They are AMReX's. */

import { z } from "zod";
import {
  type AmrParameters,
  AXES,
  Box,
  checkGrids,
  DEFAULT_MAX_GRID_SIZE,
  Geometry,
  GridError,
  perAxis,
} from "../../amr/index.ts";
import type { Deck } from "../../io/index.ts";
import { readRefinement } from "./refinement-keys.ts";

const triple = <Item extends z.ZodType>(item: Item): z.ZodTuple<[Item, Item, Item], null> =>
  z.tuple([item, item, item]);
const count = z.int().min(1);

export const limitKeys = z.object({
  max_step: z.int().default(-1).describe("The last step; negative for no limit"),
  strt_time: z.number().default(0).describe("The first time, which must be 0"),
  stop_time: z.number().default(-1).describe("The last time; negative for no limit"),
});

export const geometryKeys = z.object({
  prob_lo: triple(z.number()).default([0, 0, 0]).describe("The low corner of the domain"),
  prob_hi: triple(z.number()).optional().describe("The high corner"),
  prob_extent: triple(z.number().positive()).optional().describe("Or the domain's size; 1 1 1 without either"),
  is_periodic: triple(z.boolean())
    .default([false, false, false])
    .describe("Per axis. Offline, it serves inputs that do not say"),
  coord_sys: z.literal(0).default(0).describe("Cartesian coordinates are the only kind"),
});

export const gridKeys = z.object({
  n_cell: triple(count.max(2 ** 20)).describe("Cells per axis"),
  max_level: z.int().min(0).max(30).default(0).describe("The finest level allowed"),
  max_grid_size: z.array(count).min(1).default([DEFAULT_MAX_GRID_SIZE]).describe("By level, the longest side of a box"),
  join_boxes: z
    .boolean()
    .optional()
    .describe("Work on a rank's small boxes as larger ones; by default only with refinement"),
  blocking_factor: z
    .array(count)
    .min(1)
    .optional()
    .describe("By level: box sides are multiples of this; by default 8, or less if need be"),
  refine_grid_layout: z.boolean().default(true).describe("Cut boxes further when there are fewer than ranks"),
});

export function readAmrParameters(deck: Deck): AmrParameters {
  const { max_step, strt_time, stop_time } = deck.read("", limitKeys);
  if (strt_time !== 0) deck.flag("strt_time", "a run starts at time 0, or from a checkpoint");
  const { n_cell, max_level, max_grid_size, join_boxes, blocking_factor, refine_grid_layout } = deck.read(
    "amr",
    gridKeys,
  );
  const { prob_lo, prob_hi, prob_extent = [1, 1, 1], is_periodic } = deck.read("geometry", geometryKeys);
  deck.accept("amr.v", "amr.probin_file", "amr.grid_log");

  const isExtentOff = (axis: number): boolean =>
    prob_hi !== undefined && Math.abs((prob_hi[axis] - prob_lo[axis]) / prob_extent[axis] - 1) > 1e-12;
  if (deck.has("geometry.prob_extent") && AXES.some(isExtentOff))
    deck.flag("geometry.prob_extent", "geometry.prob_hi gives another size; keep one of the two");

  const hi = prob_hi ?? perAxis((axis) => prob_lo[axis] + prob_extent[axis]);
  if (AXES.some((axis) => hi[axis] <= prob_lo[axis]))
    throw deck.error("geometry.prob_hi", "it must exceed geometry.prob_lo on every axis");
  const parameters: AmrParameters = {
    ...readRefinement(deck, max_level),
    geometry: new Geometry(Box.ofSize(n_cell), { lo: prob_lo, hi, periodic: is_periodic }),
    maxGridSize: max_grid_size,
    joinBoxes: join_boxes ?? max_level > 0,
    blockingFactor: blocking_factor,
    refineGridLayout: refine_grid_layout,
    maxStep: max_step < 0 ? undefined : max_step,
    stopTime: stop_time < 0 ? undefined : stop_time,
  };
  try {
    checkGrids(parameters);
  } catch (error) {
    throw error instanceof GridError ? deck.error(error.key, error.problem) : error;
  }
  return parameters;
}
