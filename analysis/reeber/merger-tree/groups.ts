/** Merger trees of friends-of-friends groups. */
import type { z } from "zod";
import type { Snapshot } from "../../../src/amr/index.ts";
import { checkOptions } from "../../../src/task/index.ts";
import { measureGroups } from "../fof/bulk.ts";
import { findGroups, membersOf } from "../fof/groups.ts";
import { type AppliedGrouping, groupingOptions } from "../fof/options.ts";
import { type Generation, nextGeneration } from "./links.ts";
import { findOverlaps } from "./overlaps.ts";
import { NO_MEMBERS, type TraceState, traceOptions } from "./trace.ts";

export const groupTraceOptions = groupingOptions.extend({ minShared: traceOptions.shape.minShared });

export type GroupTraceOptions = z.input<typeof groupTraceOptions>;

export interface GroupTrace extends TraceState {
  /** Only on rank 0. */
  readonly generation: Generation | undefined;
  readonly conventions: AppliedGrouping;
}

/** Collective. Finds a snapshot's groups, and links them to those of `previous`: what this gave for an earlier one. */
export function traceGroups(snapshot: Snapshot, previous?: TraceState, options: GroupTraceOptions = {}): GroupTrace {
  const { comm, step } = snapshot;
  const { minShared, ...grouping } = checkOptions(groupTraceOptions, options);
  const groups = findGroups(snapshot, grouping);
  const halos = comm
    .gather(measureGroups(groups).map(({ id, mass }) => ({ id, mass })))
    ?.flat()
    .sort((a, b) => b.mass - a.mass || a.id - b.id);
  const { overlaps, members } = findOverlaps(comm, previous?.members ?? NO_MEMBERS, membersOf(groups));
  const generation = halos && overlaps && nextGeneration(previous?.generation, step, halos, overlaps, minShared);
  return { members, generation, conventions: groups.conventions };
}
