/** What rank 0 can learn of the queue without asking: numbers that its service thread keeps in shared memory. */
import type { LedgerEntry } from "./ledger.ts";

export interface QueueStatus {
  /** Sent and not yet finished with. */
  readonly snapshots: number;
  /** In memory, and on the disk. */
  readonly bytes: number;
  readonly spilledBytes: number;
  /** The longest that a queued task has taken, in seconds. */
  readonly longestTask: number;
  /** 1 once the simulation has waited in vain for an attached job. */
  readonly isOrphaned: number;
  /** 1 once the service thread has failed. Any call then gives the reason. */
  readonly isBroken: number;
}

const NAMES = ["snapshots", "bytes", "spilledBytes", "longestTask", "isOrphaned", "isBroken"] as const;

export const sharedStatus = (): Float64Array => new Float64Array(new SharedArrayBuffer(8 * NAMES.length));

export const publish = (status: Float64Array, state: QueueStatus): void => status.set(NAMES.map((name) => state[name]));

export function readStatus([
  snapshots,
  bytes,
  spilledBytes,
  longestTask,
  isOrphaned,
  isBroken,
]: Float64Array): QueueStatus {
  return { snapshots, bytes, spilledBytes, longestTask, isOrphaned, isBroken };
}

/** What rank 0 must ask for, to forecast how long the tasks will take. */
export interface QueueStats {
  /** The tries that have ended since it last asked. */
  readonly ended: readonly LedgerEntry[];
  /** By task, its steps in the queue, a running one included. */
  readonly queued: Readonly<Record<string, number>>;
  /** By task, the seconds for which its present try has run. */
  readonly running: Readonly<Record<string, number>>;
}
