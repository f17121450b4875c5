/** What rank 0 tells its service thread during a run. */
import type { Workload } from "../amr/index.ts";
import type { LedgerEntry, QueueState, ResizeEntry } from "../scheduler/service.ts";
import type { Control } from "./steering/mailbox.ts";

export interface StepRecord {
  readonly step: number;
  readonly time: number;
  readonly redshift: number | undefined;
  readonly dt: number;
  /** Wall time on rank 0. `compute` is all that the others leave, plotfiles included. */
  readonly seconds: Readonly<Record<"compute" | "analysis" | "transfer" | "wait", number>>;
  /** How much of the run is done, from 0 to 1, if its end is known. */
  readonly fraction: number | undefined;
  readonly queue: QueueState;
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
  /** From now on, the other steps come through a `StepRing` in this memory. */
  | { readonly type: "ring"; readonly memory: SharedArrayBuffer }
  | { readonly type: "task"; readonly entry: LedgerEntry }
  | { readonly type: "resize"; readonly entry: ResizeEntry }
  | { readonly type: "controls"; readonly controls: readonly Control[] }
  | { readonly type: "workload"; readonly workload: Workload }
  | { readonly type: "plotfile" | "checkpoint"; readonly path: string }
  /** Of `follow`: whether it ended because no more plotfiles came, rather than at a signal. */
  | { readonly type: "followed"; readonly finished: boolean }
  /** Once when the steps are over, and again with the profile when the queue has been waited for. */
  | { readonly type: "end"; readonly end: RunEnd; readonly seconds?: Readonly<Record<string, number>> };
