/** For tasks that take their halos either from a field's cells or from groups of particles. */
import { z } from "zod";
import { InputError } from "../../src/errors.ts";
import { type Grouping, groupingOptions } from "./fof/options.ts";
import type { Definition } from "./options.ts";
import { givenDefinition } from "./used-task.ts";

export const finderOptions = z.object({
  finder: z
    .enum(["density", "fof"])
    .optional()
    .describe("halos of cells, or friends-of-friends groups (default: fof if one of its options is given)"),
  link: z.number().positive().optional().describe("for fof: in mean particle spacings (default: 0.2)"),
  minParticles: z.int().min(1).optional().describe("for fof: the smallest group kept (default: 20)"),
});

type Options = Definition & z.output<typeof finderOptions> & { readonly species?: string; readonly halos?: string };

/**
 * The grouping, if the task is to find groups. `others` are the task's own options that only groups have. Options of
 * both finders together are refused.
 */
export function groupingOf<Own extends Options>(
  options: Own,
  others: readonly (keyof Own & string)[] = [],
): Grouping | undefined {
  const { finder, halos, species, link, minParticles, periodic } = options;
  const own = (["link", "minParticles"] as const).find((name) => options[name] !== undefined);
  if (halos !== undefined && own)
    throw new InputError(`the halos are those of the task ${halos}, so give ${own} to that task instead`);
  const given = own ?? others.find((name) => options[name] !== undefined);
  if (finder === "density" && given)
    throw new InputError(`${given} is an option of the finder fof, and not of density`);
  if (finder !== "fof" && !given) return undefined;
  const foreign = givenDefinition(options, "periodic");
  if (foreign) throw new InputError(`${foreign} is an option of the finder density, and not of fof`);
  return groupingOptions.parse({ species, link, minParticles, periodic });
}
