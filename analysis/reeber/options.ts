import { z } from "zod";

const fieldList = z
  .array(z.string())
  .refine((fields) => new Set(fields).size === fields.length, "a field is named twice");

/** For any task that joins `things` across the faces of the domain. */
export const periodicOption = (things: string): z.ZodOptional<z.ZodBoolean> =>
  z
    .boolean()
    .optional()
    .describe(
      `0 joins no ${things} across the domain's faces; 1 takes an input that does not say as periodic (default: as the input says)`,
    );

/** The options that decide which cells make which halo. */
export const definitionOptions = z.object({
  field: z.string().optional().describe("the field, or a sum of fields such as a+b (default: all matter)"),
  boundary: z.number().default(81.66).describe("a cell belongs to a halo if its value is at least this"),
  peak: z.number().optional().describe("a halo is kept if its highest value is at least this (default: the boundary)"),
  absolute: z.boolean().default(false).describe("thresholds are values of the field, not multiples of its mean"),
  periodic: periodicOption("halos"),
  connectivity: z.literal([6, 14, 26]).default(14).describe("neighbours of a cell: 6, 14 (as in Reeber) or 26"),
  minCells: z.int().min(1).default(1).describe("a halo is kept if it has at least this many cells"),
});

export type Definition = z.output<typeof definitionOptions>;

export const haloOptions = definitionOptions.extend({
  integrals: fieldList.default([]).describe("fields to integrate over each halo, such as density for its gas mass"),
  means: fieldList.default([]).describe("fields to average over each halo, weighted by mass, such as Temp"),
  weight: z.string().optional().describe("the density that weights the means (default: the field searched)"),
});

export type HaloOptions = z.input<typeof haloOptions>;
