/** What a PDF counts: volume, or the mass of some density. */
import { z } from "zod";
import { type Snapshot, type SnapshotHeader, summarize } from "../../src/amr/index.ts";
import { InputError } from "../../src/errors.ts";

export const weightOptions = z.object({
  weight: z.enum(["volume", "mass"]).default("volume").describe("what a cell counts for"),
  massField: z
    .string()
    .optional()
    .describe("the density that gives the mass (default: the field if it is one, else density)"),
});

/** Nyx's densities of mass are named density, particle_mass_density, total_density and so on. */
const isDensity = (field: string): boolean => field.split("+").every((term) => /(^|_)density$/.test(term.trim()));

/** The density to weight the PDF of `field` by, or undefined for volume. */
export function massFieldOf(
  { fields }: SnapshotHeader,
  field: string,
  { weight, massField }: z.output<typeof weightOptions>,
): string | undefined {
  if (weight === "volume") {
    if (massField === undefined) return undefined;
    throw new InputError(`the mass field ${massField} has no use unless the weight is mass; give --weight mass`);
  }
  if (massField !== undefined || isDensity(field)) return massField ?? field;
  if (fields.some(({ name }) => name === "density")) return "density";
  // A .npy array has no name to tell by.
  if (field === "value") return field;
  throw new InputError(
    'weighting by mass needs the field "density", which the input lacks; name another with --mass-field',
  );
}

/** Collective. */
export function requireMass(snapshot: Snapshot, field: string): void {
  const { min } = summarize(snapshot, field);
  if (min < 0)
    throw new InputError(`${field} is as low as ${min}, so it is no density of mass; name one with --mass-field`);
}

/** What each cell of a row counts for, unless all count the same: the product of those of the two that there are. */
export function weightsOf(densities?: Float64Array, volumes?: Float64Array): Float64Array | undefined {
  return densities && volumes ? densities.map((density, n) => density * volumes[n]) : (densities ?? volumes);
}
