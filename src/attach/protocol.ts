/** What ranks ask of their own service thread: those of a run that listens, and those of an attached job. */
import type { SnapshotHeader } from "../amr/index.ts";
import { defineService } from "../comm/service.ts";
import type { Moment } from "../scheduler/index.ts";
import type { DueTask } from "../sidecar/index.ts";
import type { Claim, RunDescription } from "./messages.ts";
import type { Address } from "./transport/channel.ts";

/** In the run's folder: the tasks that attached jobs have brought. */
export const EXTERNAL_TASKS_FILE = "attached-tasks.json";

export interface ListenKeys {
  readonly host: string;
  readonly port: number;
  readonly aggregators: number | undefined;
  readonly waitSeconds: number;
  readonly idleSeconds: number;
  /** The run's tasks that wait for an attached job, and its others. */
  readonly attached: readonly string[];
  readonly others: readonly string[];
}

export interface ListenOptions extends ListenKeys {
  readonly outDir: string;
  /** Of the step that the run begins with. */
  readonly header: SnapshotHeader;
}

/** For the rank 0 of a run. */
export interface ListenService {
  /** Lets jobs attach. */
  listen(options: ListenOptions): Promise<void>;
  /** The tasks that attached jobs have brought, and that are due. */
  dueTasks(moment: Moment, isLast: boolean): DueTask[];
}
export const LISTEN = defineService<ListenService>("listen");

/** For the ranks of an attached job. It also has the queue's `WorkService` and `BlockReadService`. */
export interface AttachService {
  /** On rank 0. Waits for the run. This and the next give nothing once the job has been asked to leave. */
  connect(): Promise<RunDescription | undefined>;
  /** On rank 0. Waits for another job to let go of the tasks. */
  claim(claim: Claim): Promise<true | undefined>;
  /** On every rank. Where each of the run's processes has its blocks served. */
  setListeners(listeners: readonly Address[]): void;
}
export const ATTACH = defineService<AttachService>("attach");

/** What an attached job asks of the run, over TCP. Neither end trusts the other: each parses what it gets. */
export interface RunService {
  describe(): RunDescription;
  /** Gives the name of a task that another job holds, if there is one; then nothing is claimed. */
  claim(claim: unknown): string | undefined;
  next(): Promise<unknown>;
  finish(report: unknown): void;
}
export const RUN = defineService<RunService>("run");
