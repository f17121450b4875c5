import { z } from "zod";

export const AXIS_NAMES = ["x", "y", "z"] as const;

const planeOptions = z.object({
  field: z.string().optional().describe("the field, or a sum of fields such as a+b (default: density)"),
  axis: z.enum(AXIS_NAMES).default("z").describe("the line of sight"),
  window: z
    .tuple([z.number(), z.number(), z.number(), z.number()])
    .refine(([left, right, low, high]) => left < right && low < high, "expected left, right, bottom and top, in order")
    .optional()
    .describe("the picture's left, right, bottom and top (default: the whole domain)"),
  level: z
    .int()
    .min(0)
    .optional()
    .describe("the level whose cells are the pixels (default: the finest that fits)")
    .meta({ level: true }),
  maxLevel: z.int().min(0).optional().describe("the finest level that may be chosen, if none is given"),
});

export const sliceOptions = planeOptions.extend({
  position: z.number().optional().describe("where the plane cuts the axis (default: the middle)"),
});

export const projectionOptions = planeOptions.extend({
  method: z
    .enum(["integral", "mean", "max", "min"])
    .optional()
    .describe("what is taken along each line (default: the integral, or with a weight the mean)"),
  weight: z.string().optional().describe("a field that weights the mean"),
  depth: z
    .tuple([z.number(), z.number()])
    .refine(([from, to]) => from < to, "expected the lower end first")
    .optional()
    .describe("the two ends of the slab along the axis (default: the whole domain)"),
});

export type SliceOptions = z.input<typeof sliceOptions>;
export type ProjectionOptions = z.input<typeof projectionOptions>;
