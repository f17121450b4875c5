/** What a job's rank 0 tells its service thread, and asks of it. */
import type { Workload } from "../../amr/index.ts";
import { defineService } from "../../comm/service.ts";
import type { LedgerEntry, QueueOptions, QueueStatus, ResizeEntry } from "../../sidecar/index.ts";

export interface StepRecord {
  readonly step: number;
  readonly time: number;
  readonly redshift: number | undefined;
  readonly dt: number;
  /** Wall time on rank 0. `compute` is all that the others leave, plotfiles included. */
  readonly seconds: Readonly<Record<"compute" | "analysis" | "transfer" | "wait", number>>;
  /** How much of the run is done, from 0 to 1, if its end is known. */
  readonly fraction: number | undefined;
  readonly queue: QueueStatus;
}

/** How far a run got, and whether that was its end. */
export interface RunEnd {
  readonly step: number;
  readonly time: number;
  readonly finished: boolean;
  /** The seconds for which it then waited for its queue. */
  readonly drain?: number;
}

export type RunEvent =
  | { readonly type: "message"; readonly text: string }
  /** The step that a run restarts from has had its row in `steps.csv`. */
  | { readonly type: "step"; readonly record: StepRecord; readonly isRecorded: boolean }
  | { readonly type: "task"; readonly entry: LedgerEntry }
  | { readonly type: "resize"; readonly entry: ResizeEntry }
  | { readonly type: "workload"; readonly workload: Workload }
  | { readonly type: "plotfile" | "checkpoint"; readonly path: string }
  /** Of `follow`: whether it ended because no more plotfiles came, rather than at a signal. */
  | { readonly type: "followed"; readonly finished: boolean }
  /** Once when the steps are over, and again with the profile when the queue has been waited for. */
  | { readonly type: "end"; readonly end: RunEnd; readonly seconds?: Readonly<Record<string, number>> };

/** Shows events to the user, and records them. */
export interface EventService {
  report(event: RunEvent): void;
}
export const EVENTS = defineService<EventService>("events");

export interface FolderService {
  /** The name under which this job holds the lock. */
  jobId(): string;
  /** Refuses a folder in which another job is live, and keeps others out of it. */
  lock(): Promise<void>;
  /** Once the folder is ready. For the `overridden` keys the deck counts, however they were steered. */
  openQueue(options: QueueOptions, overridden: readonly string[]): Promise<void>;
  /** From now on, steps are reported through a `StepRing` in this memory. */
  useStepRing(memory: SharedArrayBuffer): void;
}
export const FOLDER = defineService<FolderService>("folder");

/** For any rank, once the queue is open. */
export interface TraceService {
  /** Each event comes after a comma. */
  append(events: string): void;
}
export const TRACE = defineService<TraceService>("trace");
