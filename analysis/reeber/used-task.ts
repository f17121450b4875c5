/** For tasks that may take their halos from a `halos` or `fof` task of the same deck, in place of finding their own. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { InputError } from "../../src/errors.ts";
import { readTable, type StoredTable } from "../../src/io/index.ts";
import { APPLIED_GROUPING } from "./fof/options.ts";
import { type Definition, definitionOptions } from "./options.ts";

export const usedTaskOption = z.string().optional().meta({
  task: true,
  description: "the name of a halos or fof task, whose halos are then taken in place of this task's own",
});

export const usedTask = ({ halos }: { readonly halos?: string }): string[] => (halos === undefined ? [] : [halos]);

/** The first option of a halo's definition that has an effect, other than `allowed`. */
export function givenDefinition(options: Definition, allowed?: keyof Definition): keyof Definition | undefined {
  const defaults = definitionOptions.parse({});
  const hasNoEffect = (name: keyof Definition): boolean =>
    name === allowed || options[name] === defaults[name] || (name === "periodic" && options.periodic === true);
  return definitionOptions.keyof().options.find((name) => !hasNoEffect(name));
}

/** Refuses options that would have no effect. `allowed` is one that does. */
export function checkNoDefinition(options: Definition & { readonly halos?: string }, allowed?: keyof Definition): void {
  const given = givenDefinition(options, allowed);
  if (options.halos !== undefined && given)
    throw new InputError(`the halos are those of the task ${options.halos}, so give ${given} to that task instead`);
}

const CONVENTIONS = z.object({
  field: z.string(),
  boundary: z.number(),
  peak: z.number(),
  absolute: z.boolean(),
  mean: z.number(),
  boundaryValue: z.number(),
  peakValue: z.number(),
  periodic: z.tuple([z.boolean(), z.boolean(), z.boolean()]).readonly(),
  connectivity: definitionOptions.shape.connectivity,
  minCells: z.int(),
});

/** The conventions of a catalog that say what its halos are. */
export type AppliedDefinition = z.output<typeof CONVENTIONS>;

export const definitionIn = (conventions: AppliedDefinition): AppliedDefinition => CONVENTIONS.parse(conventions);

/** The catalog among a task's products. */
export function readCatalog(task: string, folder: string): { table: StoredTable; definition: AppliedDefinition } {
  const path = join(folder, "halos.ecsv");
  const table = existsSync(path) ? readTable(path) : undefined;
  const definition = CONVENTIONS.safeParse(table?.meta).data;
  if (table && definition) return { table, definition };
  throw new InputError(
    `the task ${task} wrote no single catalog at this step; the option "halos" must name a task of type fof, or of type halos with one boundary and peak`,
  );
}

const GROUP_CONVENTIONS = APPLIED_GROUPING.extend({
  matterDensity: z.number(),
  criticalDensity: z.number().nullable(),
  matterShare: z.number(),
});

/** The catalog among a task's products, if they are those of a fof task. Refuses options that it contradicts. */
export function readGroups(
  { halos: task, finder, species }: { readonly halos?: string; readonly finder?: string; readonly species?: string },
  folder: string,
): { table: StoredTable; conventions: z.output<typeof GROUP_CONVENTIONS> } | undefined {
  const path = join(folder, "fof.ecsv");
  const isFof = existsSync(path);
  if (finder === (isFof ? "density" : "fof"))
    throw new InputError(`the task ${task} does not find its halos with ${finder}; name one that does in "halos"`);
  if (!isFof) return undefined;
  const table = readTable(path);
  const conventions = GROUP_CONVENTIONS.safeParse(table.meta).data;
  if (!conventions) throw new InputError(`${path}: its header is not that of a catalog of groups`);
  if ((species ?? conventions.species) !== conventions.species)
    throw new InputError(
      `the task ${task} groups ${conventions.species}, so set this task's option "species" to that too`,
    );
  return { table, conventions };
}
