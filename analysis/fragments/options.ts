import { z } from "zod";
import type { SnapshotHeader } from "../../src/amr/index.ts";
import { defaultField } from "../../src/task/index.ts";
import { periodicOption } from "../reeber/index.ts";

export const fragmentOptions = z.object({
  field: z
    .string()
    .optional()
    .describe("the field that marks the material, such as a volume fraction (default: density)"),
  threshold: z
    .number()
    .optional()
    .describe("cells at or above it are material (default: between the mean and the maximum)"),
  absolute: z.boolean().default(false).describe("the threshold is a value of the field, not a multiple of its mean"),
  periodic: periodicOption("fragments"),
  minCells: z.int().min(1).default(1).describe("a fragment is kept if it has at least this many cells"),
  density: z.string().optional().describe("the field whose integral is the mass (default: density, or the field)"),
  velocity: z
    .array(z.string())
    .min(1)
    .max(3)
    .refine((fields) => new Set(fields).size === fields.length, "a field is named twice")
    .optional()
    .describe("its components, from x on (default: x_velocity, y_velocity and z_velocity, as far as there are any)"),
});

export type FragmentOptions = z.input<typeof fragmentOptions>;

export interface FragmentFields {
  readonly field: string;
  readonly density: string;
  /** Its components from x on, as far as there are any. */
  readonly velocity: readonly string[];
}

const VELOCITY = ["x_velocity", "y_velocity", "z_velocity"];

/** A task's own snapshot gives the same answer as the whole one. */
export function fragmentFields(options: FragmentOptions, available: SnapshotHeader): FragmentFields {
  const has = (...names: string[]): boolean =>
    names.every((name) => available.fields.some((field) => field.name === name));
  const { field = defaultField(available) } = options;
  const { density = has("density") ? "density" : field } = options;
  const lacking = VELOCITY.findIndex((name) => !has(name) && !has("density", `${name[0]}mom`));
  const { velocity = lacking < 0 ? VELOCITY : VELOCITY.slice(0, lacking) } = options;
  return { field, density, velocity };
}
