/** Chooses which snapshot goes to the disk next: Zipper's writer thread (Fu et al. 2018), a snapshot at a time. */
import { POLICY_RULES } from "../policies.ts";
import type { LedgerWriter } from "./ledger-writer.ts";
import type { SnapshotStore } from "./snapshot-store.ts";
import { type QueuedSnapshot, subjectOf, type TaskQueues } from "./task-queues.ts";

/** What the simulation is waiting for. */
export interface Pressure {
  /** A snapshot that is to be admitted, and whether its tasks' policies let others be moved to make room. */
  readonly arrival: { readonly bytes: number; readonly displacesOthers: boolean } | undefined;
  /** Everything is to be on the disk, as for a checkpoint. */
  readonly isFlushing: boolean;
  /** The run must stop, so neither the limit on the disk nor any policy may hold it up. */
  readonly isForced: boolean;
}

export class Spiller {
  readonly #store: SnapshotStore;
  readonly #queues: TaskQueues;
  readonly #ledger: LedgerWriter;
  #isBusy = false;

  constructor(store: SnapshotStore, queues: TaskQueues, ledger: LedgerWriter) {
    this.#store = store;
    this.#queues = queues;
    this.#ledger = ledger;
  }

  /** Whether a crash would lose nothing. */
  get isFlushed(): boolean {
    return this.#unfinished().every((snapshot) => this.#store.isSaved(snapshot));
  }

  /** Starts on one snapshot, if that is called for and none is under way. The newest goes, since it is needed last. */
  next({ arrival, isFlushing, isForced }: Pressure): Promise<void> | undefined {
    const store = this.#store;
    const isShort = arrival !== undefined && !store.hasRoomFor(arrival.bytes);
    const isHigh = store.memoryBytes > store.limits.highWater;
    if (this.#isBusy || !(isShort || isHigh || isFlushing)) return undefined;
    const candidates = this.#unfinished().filter((snapshot) => isForced || store.fitsOnDisk(snapshot));
    const mayLeave = ({ tasks }: QueuedSnapshot): boolean => {
      const spills = [...tasks].some(({ task }) => POLICY_RULES[this.#ledger.rulesOf(task).policy].spillsEarly);
      if (isShort) return spills || arrival.displacesOthers || isForced;
      return isHigh && spills && ![...tasks].some((queued) => this.#queues.isRunning(queued));
    };
    const unsaved = isFlushing ? candidates.findLast((snapshot) => !store.isSaved(snapshot)) : undefined;
    const snapshot = unsaved ?? candidates.findLast(mayLeave);
    if (!snapshot) return undefined;
    this.#isBusy = true;
    const reason = unsaved ? "the run is saving its state" : "the queue is past its high-water mark";
    const move = store.isSaved(snapshot) ? store.evict(snapshot) : this.#save(snapshot, reason);
    return move.finally(() => {
      this.#isBusy = false;
    });
  }

  async #save(snapshot: QueuedSnapshot, reason: string): Promise<void> {
    await this.#store.save(snapshot, `${JSON.stringify([...snapshot.tasks].map(({ task }) => task))}\n`);
    for (const queued of snapshot.tasks) {
      if (!this.#queues.isRunning(queued)) this.#ledger.record({ ...subjectOf(queued), status: "spilled", reason });
    }
  }

  #unfinished(): QueuedSnapshot[] {
    return [...this.#store.inMemory].filter(({ tasks }) => tasks.size > 0);
  }
}
