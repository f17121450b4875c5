import { z } from "zod";
import { requireUniformCells, type SnapshotHeader } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { speciesWithMass } from "../../../src/task/index.ts";
import { periodicOption } from "../options.ts";

/** The options that decide which particles make which group. */
export const groupingOptions = z.object({
  species: z.string().optional().describe("the particles to group (default: DM, or the only species)"),
  link: z.number().positive().default(0.2).describe("friends are at most this far apart, in mean particle spacings"),
  minParticles: z.int().min(1).default(20).describe("a group is kept if it has at least this many particles"),
  periodic: periodicOption("groups"),
});

export type Grouping = z.output<typeof groupingOptions>;

export const fofOptions = groupingOptions.extend({
  profileBins: z
    .int()
    .min(0)
    .max(1000)
    .default(0)
    .describe("if not 0, each halo gets a density profile with this many bins, from 0.02 to 2 times its r200m"),
  members: z.boolean().default(false).describe("list the ids of each halo's particles"),
});

export type FofOptions = z.input<typeof fofOptions>;

/** The conventions of a catalog that say what its groups are. */
export const APPLIED_GROUPING = z.object({
  species: z.string(),
  link: z.number(),
  /** In the domain's unit. */
  linkingLength: z.number(),
  minParticles: z.int(),
  periodic: z.tuple([z.boolean(), z.boolean(), z.boolean()]).readonly(),
  totalParticles: z.int(),
  /** The mass of all the species' particles over the domain's volume. */
  mean: z.number(),
});

export type AppliedGrouping = z.output<typeof APPLIED_GROUPING>;

/** Refuses whatever can be refused before any data is read. */
export function speciesToGroup({ species }: Pick<Grouping, "species">, header: SnapshotHeader): string {
  requireUniformCells(header.attributes, "friends-of-friends");
  if (header.attributes.partial)
    throw new InputError("the mean spacing of particles needs the whole domain, and the input has only parts of it");
  return speciesWithMass(header, species).name;
}
