/** How ranks come by tasks: from the queue, or one at a time with a snapshot of their own. */

import { Profile, type Snapshot } from "../amr/index.ts";
import type { Communicator } from "../comm/index.ts";
import { ParcelReader } from "../sidecar/index.ts";
import type { Desk } from "./desk.ts";
import { type LedgerEntry, secondsSince } from "./ledger.ts";
import { type Attempt, perform } from "./perform.ts";
import type { SnapshotIdentity } from "./provenance/product-index.ts";
import type { Task } from "./tasks.ts";

export interface Workplace {
  readonly desk: Desk;
  readonly tasks: readonly Task[];
  readonly outDir: string;
  readonly profile?: Profile;
}

/**
 * Collective over a lane's readers. Does its jobs in order, and pauses after each. With `meanwhile` they wait for more
 * until they are dismissed, and rank 0 calls it while it waits; without, they stop when the lane is empty.
 */
export function* serveLane(
  comm: Communicator,
  lane: string,
  { desk, tasks, outDir, profile = new Profile() }: Workplace,
  meanwhile?: () => void,
): Generator<LedgerEntry> {
  const reader = new ParcelReader(comm, {
    fetch: desk.ask().fetch,
    prefetch: desk.tell.prefetch,
    drop: desk.tell.drop,
  });
  let held: { id: string; snapshot: Snapshot } | undefined;
  for (;;) {
    const job = comm.broadcast(comm.rank === 0 ? desk.ask(meanwhile).next(lane, meanwhile !== undefined) : undefined);
    if (!job) break;
    const start = performance.now();
    if (held?.id !== job.parcel.id)
      held = {
        id: job.parcel.id,
        snapshot: profile.measure("transfer", () => comm.together(() => reader.open(job.parcel)), "fetch"),
      };
    const transfer = secondsSince(start);
    if (job.ahead) reader.expect(job.ahead);
    const report = (entry: LedgerEntry): void => {
      if (comm.rank === 0) desk.tell.finish(lane, { ...entry, transfer });
    };
    const task = tasks.find(({ name }) => name === job.task) as Task;
    const { snapshot } = held;
    const entry = profile.measure("analysis", () => perform(task, snapshot, { ...job, outDir, report }), task.name);
    snapshot.release();
    if (job.isLast && entry.status !== "retrying") {
      held = undefined;
      reader.close();
    }
    yield entry;
  }
  reader.close();
}

interface LocalAttempt extends Omit<Attempt, "permit" | "report">, Pick<LedgerEntry, "reason"> {
  /** Offline, what the input is. A kept snapshot is what it was recorded as. */
  readonly identity?: SnapshotIdentity;
}

/** Collective. Tries a task on a snapshot that these ranks hold, until it is done or has had its last try. */
export function performHere(
  task: Task,
  snapshot: Snapshot,
  desk: Desk,
  { reason, identity, ...attempt }: LocalAttempt,
): LedgerEntry {
  const { comm, step, time } = snapshot;
  const subject = { task: task.name, step, place: attempt.place, input: attempt.input, label: attempt.label };
  const report = (entry: LedgerEntry): void => {
    if (comm.rank === 0) desk.tell.record({ ...entry, reason });
  };
  for (;;) {
    const permit = comm.broadcast(comm.rank === 0 ? desk.ask().begin(subject, identity ?? { time }) : undefined);
    const entry = perform(task, snapshot, { ...attempt, permit, report });
    if (entry.status !== "retrying") return entry;
  }
}
