/** Moving ranks between the simulation and its sidecars. It is a checkpoint and a restart, in memory. */

import { statSync } from "node:fs";
import { z } from "zod";
import type { Amr, AmrClock } from "../../amr/index.ts";
import type { ServiceClient } from "../../comm/index.ts";
import type { Deck } from "../../io/index.ts";
import type { Groups, LastOffer, RankGroup, Resize } from "../../scheduler/index.ts";
import { BLOCK_WRITE, pack, type RecoveryData, type SnapshotHandle, SnapshotReader } from "../../sidecar/index.ts";
import type { Job } from "../job.ts";
import { physicsTest } from "../restart/deck-match.ts";

export const resizeKeys = z.object({
  resize: z
    .array(z.int().min(0))
    .refine(({ length }) => length % 2 === 0, "expected pairs of a step and the number of sidecars after it")
    .optional()
    .describe("Pairs of a step and the number of sidecars after it; the total of ranks stays"),
});

/** What the next partition's ranks need in order to go on. */
export interface ResizeState extends Resize {
  readonly step: number;
  /** The state, in the block stores of the ranks that have been simulating. */
  readonly state: SnapshotHandle;
  readonly clock: AmrClock;
  readonly lastOffer: LastOffer | undefined;
  readonly recovery: RecoveryData | undefined;
  /** Rank 0's profile, and when it began to resize, by its `performance.now()`. */
  readonly seconds: Readonly<Record<string, number>>;
  readonly began: number;
}

/** Asked on rank 0 after each step. */
export interface ResizePolicy {
  propose(step: number, sidecars: number): Resize | undefined;
  noteResize?(seconds: number): void;
}

/** The deck's own list of resizes, if it has one. */
export function listedResizes(deck: Deck, groups: Groups, ranks: number, isAuto: boolean): ResizePolicy | undefined {
  const { resize = [] } = deck.read("analysis", resizeKeys);
  if (resize.length === 0) return undefined;
  if (isAuto) throw deck.error("analysis.resize", "give it or --sidecars auto, not both");
  const pairs = resize.flatMap((step, n) => (n % 2 === 0 ? [{ step, sidecars: resize[n + 1] }] : []));
  for (const [n, { step, sidecars }] of pairs.entries()) {
    if (step <= pairs[n - 1]?.step) throw deck.error("analysis.resize", "its steps must increase");
    if (sidecars >= ranks)
      throw deck.error("analysis.resize", `${sidecars} sidecars leave none of the ${ranks} ranks for the simulation`);
    groups.sizes(sidecars);
  }
  return {
    propose(now, present) {
      const { sidecars = present } = pairs.findLast(({ step }) => step <= now) ?? {};
      return sidecars === present ? undefined : { sidecars, reason: "analysis.resize" };
    },
  };
}

/** A resize sets the simulation up anew, which reads its input files again. So there is none once one has been edited. */
export function whileInputsStay(policy: ResizePolicy, { deck, say }: Job): ResizePolicy {
  const isPhysics = physicsTest();
  let edited: string | undefined;
  const isEdited = (path: string): boolean =>
    (statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? Infinity) > performance.timeOrigin;
  return {
    noteResize: policy.noteResize?.bind(policy),
    propose(step, sidecars) {
      const resize = edited === undefined ? policy.propose(step, sidecars) : undefined;
      if (!resize) return undefined;
      const inputs = [...deck.filesFound].filter(([key]) => isPhysics(key));
      edited = inputs.flatMap(([key, path]) => deck.partsFound.get(key) ?? path).find(isEdited);
      if (edited === undefined) return resize;
      say(`the ranks stay shared out as they are, since a change would read ${edited} again, and that has been edited`);
      return undefined;
    },
  };
}

/** Collective over the simulation's ranks. Rank 0 gets what a reader needs. */
export function packState(amr: Amr, service: ServiceClient, { comm, holders }: RankGroup): SnapshotHandle {
  const snapshot = amr.snapshot();
  const id = `state-${amr.step}`;
  const view = snapshot.restrict({ fields: amr.stateFields, particles: snapshot.species.map(({ name }) => name) });
  const manifest = pack(view(comm), (lengths) => service.call(BLOCK_WRITE).reserve(id, comm.rank, lengths)) ?? "";
  return { id, holders, manifest, parts: undefined };
}

/** Collective over the ranks that simulate from now on. */
export function restoreState(amr: Amr, service: ServiceClient, { state, clock }: ResizeState): void {
  const reader = new SnapshotReader(amr.comm, service);
  amr.restore(reader.open(state), clock);
  reader.close();
  amr.comm.barrier();
  if (amr.comm.rank === 0) service.call(BLOCK_WRITE).discard(state.id);
}
