import { z } from "zod";
import type { Snapshot, SnapshotHeader } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { checkOptions } from "../../../src/task/index.ts";
import { catalogOf, type HaloCatalog, idsOf, type Search, searchHalos } from "../catalog.ts";
import { definitionOptions } from "../options.ts";
import { RecordExchange } from "../record-exchange.ts";
import { type Generation, nextGeneration } from "./links.ts";
import { findMembers, type Members } from "./members.ts";
import { findOverlaps } from "./overlaps.ts";

export const traceOptions = definitionOptions.extend({
  species: z.string().optional().describe("the particles whose ids are followed (default: DM, or the only species)"),
  minShared: z.int().min(1).default(1).describe("a descendant takes at least this many of a halo's particles"),
});

export type TraceOptions = z.input<typeof traceOptions>;

/** What one step hands to the next. */
export interface TraceState {
  /** This rank's share. */
  readonly members: Members;
  /** Only on rank 0. */
  readonly generation: Omit<Generation, "links"> | undefined;
}

export interface Trace extends TraceState {
  /** Only on rank 0. */
  readonly generation: Generation | undefined;
  readonly catalog: HaloCatalog | undefined;
}

export const NO_MEMBERS: Members = { particles: new Float64Array(0), halos: new Float64Array(0) };

/** Collective. Finds a snapshot's halos, and links them to those of `previous`: what this gave for an earlier one. */
export function traceHalos(snapshot: Snapshot, previous?: TraceState, options: TraceOptions = {}): Trace {
  const { species = defaultSpecies(snapshot), minShared, ...definition } = checkOptions(traceOptions, options);
  const search = searchHalos(snapshot, definition);
  const { catalog, rootIds } = assignHaloIds(snapshot, search);
  const found = findMembers(snapshot, species, search, rootIds);
  const { overlaps, members } = findOverlaps(snapshot.comm, previous?.members ?? NO_MEMBERS, found);
  const generation =
    catalog && overlaps && nextGeneration(previous?.generation, snapshot.step, catalog.halos, overlaps, minShared);
  return { members, generation, catalog };
}

export function defaultSpecies({ species }: SnapshotHeader): string {
  const names = species.map(({ name }) => name);
  if (names.length === 0) throw new InputError("there are no particles, and halos are traced by their particles' ids");
  if (names.length === 1 || names.includes("DM")) return names.length === 1 ? names[0] : "DM";
  throw new InputError(`say which particles to follow, with the option "species"; there are: ${names.join(", ")}`);
}

/** Collective. Rank 0 makes the catalog, and tells each rank the ids of the halos whose peaks it holds. */
function assignHaloIds(
  { comm }: Snapshot,
  { totals, conventions, leaves }: Search,
): { catalog: HaloCatalog | undefined; rootIds: Map<number, number> } {
  const byRank = comm.gather(totals);
  const all = byRank?.flatMap((own) => [...own.values()]);
  const ids = idsOf(all ?? [], leaves);
  const exchange = new RecordExchange();
  const rootIds = new Map<number, number>();
  for (const [rank, own] of byRank?.entries() ?? []) {
    for (const [root, halo] of own) exchange.add(rank, root, ids.get(halo) as number);
  }
  exchange.exchange(comm, (next) => rootIds.set(next(), next()));
  return { catalog: all && catalogOf(all, conventions, leaves), rootIds };
}
