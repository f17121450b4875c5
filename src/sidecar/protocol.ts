/** What ranks ask of the queue. `service/` provides these services, and `client/` calls them. */
import type { Needs } from "../amr/index.ts";
import { defineService } from "../comm/service.ts";
import type { Grant, TaskDefinition } from "../task/index.ts";
import type { LedgerEntry, Place, ResizeEntry, Subject } from "./ledger.ts";
import type { InputState, Origin, Recomputation, RunInputs, Superseded } from "./origin.ts";
import type { Policy } from "./policies.ts";
import type { QueueStats } from "./queue-status.ts";

/** Part of a buffer that a process's threads share. */
export interface Region {
  readonly buffer: SharedArrayBuffer;
  readonly offset: number;
  readonly length: number;
}

/** Bytes of one writer's stream, which lie within one of its blocks. */
export interface BlockRange {
  readonly snapshot: string;
  readonly writer: number;
  readonly offset: number;
  readonly length: number;
}

export interface BlockRequest extends BlockRange {
  /** The process that holds it; undefined if an earlier run left it on the disk. */
  readonly holder: number | undefined;
}

/** The task queue that the simulation's own ranks serve. It holds only what an earlier run left on the disk. */
export const IN_SITU = "insitu";

/** What the service thread knows of a task. */
export interface TaskRules {
  readonly name: string;
  readonly policy: Policy;
  readonly retries: number;
  readonly keepsState: boolean;
  readonly uses: readonly string[];
  /** Undefined for a task that an attached job has brought, until that job is back. */
  readonly definition?: TaskDefinition;
}

/** Where a task runs. Each group of workers has a task queue, which it serves first in, first out. */
export interface Route {
  readonly task: string;
  readonly place: Place;
  readonly queue: string;
}

/** A task that is due at a step. */
export interface DueTask extends Route {
  /** What it asked for, and the stored fields and species behind that. Not known of an earlier run's snapshot. */
  readonly needs?: Needs;
  readonly parts?: Needs;
  /** Why it runs where it does, if that was chosen. */
  readonly reason?: string;
}

/** What workers need in order to read a queued snapshot. */
export interface SnapshotHandle {
  /** Also the name of its folder on the disk. */
  readonly id: string;
  /** The process of each writer. Undefined for a snapshot that an earlier run left on the disk. */
  readonly holders?: readonly number[];
  readonly manifest: string;
  /** The stored fields and the species to take, if not all. */
  readonly parts?: Needs;
}

/** One try of one task. */
export interface Assignment extends Pick<DueTask, "task" | "place" | "needs"> {
  readonly grant: Grant;
  readonly snapshot: SnapshotHandle;
  /** Whether these workers have no other task on the snapshot; and then the snapshot that is next, if one is waiting. */
  readonly isLast: boolean;
  readonly ahead?: SnapshotHandle;
}

/** A snapshot that an earlier run left on the disk, with the tasks that are still owed on it. */
export interface RecoveredSnapshot {
  readonly id: string;
  readonly step: number;
  readonly bytes: number;
  readonly tasks: readonly Route[];
  /** It is also for tasks that this run does not have, so it must stay on the disk. */
  readonly hasOtherTasks: boolean;
}

export interface QueueLimits {
  /** Of snapshots in memory, over all of the simulation's ranks. */
  readonly bytes: number;
  /** Past this many, they are moved to the disk. */
  readonly highWater: number;
  readonly spillFolder: string;
  readonly spillBytes: number;
}

/** What a job takes over from earlier ones. */
export interface PendingTasks {
  /** The ledger's lines whose tries and failures still count. */
  readonly history: readonly LedgerEntry[];
  readonly snapshots: readonly RecoveredSnapshot[];
  /** Lines that the ledger lacks. */
  readonly unrecorded: readonly LedgerEntry[];
}

export interface QueueOptions {
  readonly rules: readonly TaskRules[];
  readonly limits: QueueLimits;
  readonly pending: PendingTasks;
  /** Undefined offline. */
  readonly inputs: RunInputs | undefined;
}

export interface SnapshotOffer {
  readonly step: number;
  readonly time: number;
  readonly bytes: number;
  readonly tasks: readonly DueTask[];
  /** The process of each writer. */
  readonly holders: readonly number[];
}

/** With an `id`, room is held for the snapshot. Without, these tasks are skipped, and the others are to be offered again. */
export interface Admission {
  readonly id?: string;
  readonly skipped: readonly string[];
}

/** How a run ends. One that has `stopped` is to be restarted. */
export type Ending = "finished" | "stopped" | "failed";

/** For the simulation's rank 0. Once the queue has failed, every call throws the reason. */
export interface QueueService {
  /** Shared memory, for `readStatus`. */
  status(): Float64Array;
  stats(): QueueStats;
  check(): void;
  /** Waits until a snapshot may be packed, unless a policy skips some of its tasks. */
  admit(offer: SnapshotOffer): Promise<Admission>;
  /** The writers have all packed the snapshot that was admitted last. */
  seal(manifest: string): void;
  /** Waits until all that is queued is on the disk, with the ledger. A run that `isStopping` may pass the limit for it. */
  flushToDisk(isStopping: boolean): Promise<void>;
  /** From this time, in milliseconds since 1970, no task is handed out and nothing keeps the simulation waiting. */
  setDeadline(deadline: number): void;
  /** Dismisses the workers of some queues, and waits for the tasks that they have begun. The rest stay queued. */
  releaseWorkers(queues: readonly string[]): Promise<void>;
  /** Once all that were released have left: the ranks have been shared out anew, and tasks now take these routes. */
  reroute(routes: readonly Route[], line: ResizeEntry): void;
  /**
   * Waits until some queues and those of attached jobs are empty, or the time is up, and dismisses all workers. Only a
   * run that has finished waits for a job that is absent. Gives the number of tasks left.
   */
  drain(queues: readonly string[], ending?: Ending): Promise<number>;
}
export const QUEUE = defineService<QueueService>("queue");

/** For the first rank of a group of workers: sidecars, an attached job, or the simulation's own ranks. */
export interface WorkService {
  /** There is none once the workers are dismissed, or, unless they `wait`, when their queue is empty. */
  next(queue: string, wait: boolean): Promise<Assignment | undefined>;
  finish(queue: string, outcome: LedgerEntry): void;
}
export const WORK = defineService<WorkService>("work");

/** What is known of a snapshot before a product's origin is. In a run, its time is enough. */
export type SnapshotIdentity = Partial<Pick<Origin, "time" | "data" | "series">>;

/** For tasks that do not pass through the queue. */
export interface LedgerService {
  begin(subject: Subject, snapshot?: SnapshotIdentity): Grant;
  /** The first line on a task's step comes with its `snapshot`. */
  record(entry: LedgerEntry, snapshot?: SnapshotIdentity): void;
}
export const LEDGER = defineService<LedgerService>("ledger");

/** Sets aside the products that no longer match their origin. */
export interface ProvenanceService {
  /** Before a run computes steps that the folder has had. */
  setAsideSteps(steps: Recomputation): Superseded[];
  /** Before plotfiles that the folder has had are passed over as done. The `abandoned` ones are of an earlier run. */
  setAsideInputs(inputs: ReadonlyMap<string, InputState>, abandoned: ReadonlySet<string>): Superseded[];
  /** Tells the user of each task whose last products were made with other options or code than it has now. */
  sayWhatChanged(): void;
}
export const PROVENANCE = defineService<ProvenanceService>("provenance");

/** For any rank that packs. Its own process answers. */
export interface BlockWriteService {
  /** Starts listening to the other processes. Each must, before a snapshot is sent. Gives this one's number. */
  connect(): number;
  /** Shared memory for a writer to pack its blocks into. */
  reserve(snapshot: string, writer: number, lengths: readonly number[]): Region[];
  /** Has every process forget a snapshot that was never queued. */
  discard(snapshot: string): Promise<unknown>;
}
export const BLOCK_WRITE = defineService<BlockWriteService>("block-write");

/** For any rank that reads. `reader` tells it from the other ranks of its process. */
export interface BlockReadService {
  /** The regions are the reader's until its next `fetch` or `release`. */
  fetch(reader: number, requests: readonly BlockRequest[]): Promise<Region[]>;
  /** Starts on what the next `fetch` will probably ask for, while the reader works. */
  prefetch(reader: number, requests: readonly BlockRequest[]): void;
  release(reader: number): void;
}
export const BLOCK_READ = defineService<BlockReadService>("block-read");
