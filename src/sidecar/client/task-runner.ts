/** Runs tasks on a group of ranks, and keeps the ledger told: tasks from the queue, or on a snapshot that the ranks hold. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { type Needs, Profile, type Snapshot } from "../../amr/index.ts";
import type { Blocking, Communicator, ServiceClient } from "../../comm/index.ts";
import { messageOf } from "../../errors.ts";
import {
  type Grant,
  PRODUCTS_FOLDER,
  perform,
  type RunnableTask,
  secondsSince,
  stepLabel,
  type TaskFiles,
  type TryResult,
  updateSeries,
} from "../../task/index.ts";
import type { LedgerEntry, Subject } from "../ledger.ts";
import type { Superseded } from "../origin.ts";
import {
  type Assignment,
  LEDGER,
  PROVENANCE,
  type ProvenanceService,
  type SnapshotIdentity,
  WORK,
} from "../protocol.ts";
import { SnapshotReader } from "./snapshot-reader.ts";

export interface TaskRunnerOptions {
  readonly comm: Communicator;
  readonly service: ServiceClient;
  readonly tasks: readonly RunnableTask[];
  /** By task. */
  readonly files: ReadonlyMap<string, TaskFiles>;
  readonly outDir: string;
  readonly profile?: Profile;
}

/** A task on a snapshot that the ranks hold. */
export interface LocalTask extends Pick<LedgerEntry, "task" | "place" | "input" | "label" | "reason"> {
  readonly needs?: Needs;
  /** Offline, what the input is. */
  readonly identity?: SnapshotIdentity;
}

/** Its methods are collective. */
export class TaskRunner {
  readonly #comm: Communicator;
  readonly #service: ServiceClient;
  readonly #tasks: readonly RunnableTask[];
  readonly #files: ReadonlyMap<string, TaskFiles>;
  readonly #outDir: string;
  readonly #profile: Profile;

  constructor({ comm, service, tasks, files, outDir, profile = new Profile() }: TaskRunnerOptions) {
    this.#comm = comm;
    this.#service = service;
    this.#tasks = tasks;
    this.#files = files;
    this.#outDir = outDir;
    this.#profile = profile;
  }

  /** Tries a task until it is done or has had its last try. */
  runHere(snapshot: Snapshot, { task, place, input, label, reason, needs, identity }: LocalTask): LedgerEntry {
    const subject = { task, step: snapshot.step, place, input, label };
    const begin = (): Grant => this.#service.call(LEDGER).begin(subject, identity ?? { time: snapshot.time });
    for (;;) {
      const grant = this.#comm.broadcast(this.#comm.rank === 0 ? begin() : undefined);
      const entry = this.#try(subject, snapshot, { grant, needs }, (line) => this.record({ ...line, reason }));
      if (entry.status !== "retrying") return entry;
    }
  }

  /**
   * Does a queue's tasks in order, and yields after each. With `onIdle` the ranks wait for more until they are
   * dismissed, and rank 0 calls it while it waits. Without, they stop when the queue is empty.
   */
  *serve(queue: string, onIdle?: () => void): Generator<LedgerEntry> {
    const comm = this.#comm;
    const reader = new SnapshotReader(comm, this.#service);
    const next = (): Assignment | undefined => this.#service.call(WORK, onIdle).next(queue, onIdle !== undefined);
    let held: { id: string; snapshot: Snapshot } | undefined;
    for (;;) {
      const assignment = comm.broadcast(comm.rank === 0 ? next() : undefined);
      if (!assignment) break;
      const { task, place, snapshot: handle, ahead, isLast } = assignment;
      const start = performance.now();
      const open = (): Snapshot => comm.together(() => reader.open(handle));
      if (held?.id !== handle.id) held = { id: handle.id, snapshot: this.#profile.measure("transfer", open, "fetch") };
      const transfer = secondsSince(start);
      if (ahead) reader.prefetch(ahead);
      const entry = this.#try({ task, step: held.snapshot.step, place }, held.snapshot, assignment, (line) => {
        if (comm.rank === 0) this.#service.notify(WORK).finish(queue, { ...line, transfer });
      });
      held.snapshot.release();
      if (isLast && entry.status !== "retrying") {
        held = undefined;
        reader.close();
      }
      yield entry;
    }
    reader.close();
  }

  /** For a task that ends without a try. Rank 0's line counts. */
  record(entry: LedgerEntry, identity?: SnapshotIdentity): void {
    if (this.#comm.rank === 0) this.#service.notify(LEDGER).record(entry, identity);
  }

  /** Rank 0 has products set aside, and takes them out of the files that list a task's steps. */
  supersede(setAside: (provenance: Blocking<ProvenanceService>) => Superseded[]): Superseded[] {
    return this.#comm.fromRoot(() => {
      const superseded = setAside(this.#service.call(PROVENANCE));
      for (const { name, analysis } of this.#tasks) {
        const home = join(this.#outDir, PRODUCTS_FOLDER, name);
        if (analysis.series && existsSync(home) && superseded.some(({ task }) => task === name))
          updateSeries(analysis.series, home, stepLabel(0));
      }
      return superseded;
    });
  }

  sayWhatChanged(): void {
    if (this.#comm.rank === 0) this.#service.call(PROVENANCE).sayWhatChanged();
  }

  /** A try that is cut short by another failure than the task's own is reported as interrupted, and does not count. */
  #try(
    subject: Subject,
    snapshot: Snapshot,
    { grant, needs }: Pick<Assignment, "grant" | "needs">,
    report: (entry: LedgerEntry) => void,
  ): LedgerEntry {
    const task = this.#tasks.find(({ name }) => name === subject.task) as RunnableTask;
    const { step, input, label = stepLabel(step) } = subject;
    const files = this.#files.get(task.name);
    const attempt = { outDir: this.#outDir, grant, label, needs, files, keepsSnapshot: input === undefined };
    let result: TryResult;
    try {
      result = this.#profile.measure("analysis", () => perform(task, snapshot, attempt), task.name);
    } catch (error) {
      if (!grant.refusal) report({ ...subject, status: "interrupted", error: messageOf(error) });
      throw error;
    }
    const entry = { ...subject, ...result };
    report(entry);
    return entry;
  }
}
