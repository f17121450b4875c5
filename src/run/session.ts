/** The analyses of a run, as the simulation's ranks see them while one partition lasts. It knows nothing of `Amr`. */
import type { Profile, Snapshot, SnapshotHeader } from "../amr/index.ts";
import type { Deck } from "../io/index.ts";
import {
  type Agenda,
  type Backlog,
  type Desk,
  type Forecast,
  IN_SITU,
  keyOf,
  type LedgerEntry,
  type Listening,
  type Plan,
  type QueueState,
  type RunInputs,
  readListening,
  Scheduler,
  type SteeringEntry,
  serveLane,
  standingOrders,
  supersede,
  type Task,
  type TaskDefinitions,
} from "../scheduler/index.ts";
import { guestOrder, readGuests } from "./attach/guest-list.ts";
import type { RunEnd, RunEvent } from "./events.ts";
import { QueueLink } from "./queue-link.ts";
import type { Crew } from "./roster.ts";

/** What stays the same through a job. */
export interface JobSetting {
  readonly deck: Deck;
  readonly desk: Desk;
  readonly tasks: readonly Task[];
  /** Known on rank 0. */
  readonly definitions: TaskDefinitions;
  readonly outDir: string;
  readonly forecast: Forecast;
  /** Does nothing except on rank 0. */
  readonly emit: (event: RunEvent) => void;
}

export interface SessionSetting {
  readonly crew: Crew;
  readonly profile: Profile;
  /** The simulation times at which a task is due, beside its steps. */
  readonly timesOf: (task: Task) => readonly number[];
  /** What earlier runs in the folder have left, and the folder of spilled snapshots as `run.json` has it. */
  readonly backlog: Backlog | undefined;
  readonly spill: string;
  readonly steering?: readonly SteeringEntry[];
  /** After which the sidecars start no task, in milliseconds since 1970; undefined while there is no limit. */
  readonly deadline: () => number | undefined;
}

/** Where a run starts from, and what it is to compute. */
export interface Outset {
  readonly step: number;
  readonly lastStep: number;
  readonly inputs: RunInputs;
}

export class Session {
  readonly #job: JobSetting;
  readonly #setting: SessionSetting;
  readonly #scheduler: Scheduler;
  readonly #queue: QueueLink;
  readonly #listening: Listening | undefined;
  /** The earliest deadline that the queue has been told. */
  #told = Infinity;

  constructor(job: JobSetting, setting: SessionSetting) {
    const { comm, partition, split, holders } = setting.crew;
    const meanwhile = (): void => this.#heedSidecars();
    this.#job = job;
    this.#setting = setting;
    this.#queue = new QueueLink(comm, job.desk, {
      ...job,
      spill: setting.spill,
      sidecars: partition.sidecars,
      meanwhile,
    });
    this.#listening = readListening(job.deck, job.tasks);
    const listens = this.#listening !== undefined;
    this.#scheduler = new Scheduler({ ...job, ...setting, split, holders, meanwhile, listens });
  }

  get agenda(): Agenda {
    return this.#scheduler.agenda;
  }

  /** Known on rank 0. */
  get queue(): QueueState {
    return this.#queue.state;
  }

  /**
   * Collective, once the run's folder is ready. What an earlier run spilled is queued again, as far as the step that
   * this one starts from. Gives the earlier failures that this run will not come to again.
   */
  open({ step, lastStep, inputs }: Outset, snapshot: SnapshotHeader): readonly LedgerEntry[] {
    const { backlog, crew } = this.#setting;
    const { tasks, desk, outDir } = this.#job;
    const listening = this.#listening;
    const guests = listening ? crew.comm.fromRoot(() => readGuests(outDir, listening)) : [];
    const orders = [...standingOrders(tasks, crew.lanes.length > 0), ...guests.map(guestOrder)];
    const handover = backlog?.handOver(step, orders);
    const wanted = new Set(handover?.inherited.map(({ id }) => id));
    if (backlog) crew.comm.fromRoot(() => backlog.tidy(({ id }) => wanted.has(id)));
    this.#queue.open(handover, inputs);
    const setAside = () => desk.ask().setAsideSteps({ first: step + 1, last: lastStep });
    const superseded = backlog ? supersede(crew.comm, this.#job, setAside) : [];
    backlog?.forget(superseded);
    if (backlog && crew.comm.rank === 0) desk.ask().sayWhatChanged();
    const { time, attributes, fields, species } = snapshot;
    const header = { step: snapshot.step, time, attributes, fields, species };
    if (listening) crew.comm.fromRoot(() => desk.ask().listen({ ...listening, outDir, header }));
    const gone = new Set(superseded.map(({ key }) => key));
    return handover?.failures.filter((entry) => !gone.has(keyOf(entry))) ?? [];
  }

  /** In place of `open`, after a resize. */
  rejoin(): void {
    this.#queue.rejoin();
  }

  /** Collective. Does the queued tasks that have no sidecars to go to, and pauses after each. */
  workOffBacklog(): Generator<LedgerEntry> {
    const { crew, profile } = this.#setting;
    return serveLane(crew.comm, IN_SITU, { ...this.#job, profile });
  }

  /** Collective. */
  plan(snapshot: Snapshot, isLast: boolean): Plan {
    this.#heedSidecars();
    return this.#scheduler.plan(snapshot, isLast);
  }

  /** Collective. Waits until a crash would lose nothing that has been queued. */
  secure(isStopping: boolean): void {
    this.#queue.secure(isStopping);
  }

  /** Dismisses the sidecars for a resize, and has rank 0 wait for the tasks that they have begun. */
  recall(): void {
    const { comm, lanes } = this.#setting.crew;
    if (comm.rank === 0) this.#job.desk.ask(() => this.#heedSidecars()).recall(lanes);
  }

  /**
   * Rank 0 waits for the queue, and learns whether all of it was done. `end` is recorded, unless an earlier run has
   * recorded it. No rank waits for another, since a caller's `finally` may bring a failing one here alone.
   */
  close(end: RunEnd, isRecorded: boolean): boolean {
    const { emit, desk } = this.#job;
    const { crew, profile } = this.#setting;
    const start = performance.now();
    const left = profile.measure("wait", () => {
      // With the queue on the disk, a crash from here on costs no step.
      if (crew.comm.rank === 0) desk.ask(() => this.#heedSidecars()).secure(!end.finished);
      if (!isRecorded) emit({ type: "end", end });
      this.#heedSidecars();
      return this.#queue.drain(crew.lanes, end.finished ? "finished" : "stopped");
    });
    const drain = (performance.now() - start) / 1000;
    if (!isRecorded) emit({ type: "end", end: { ...end, drain }, seconds: profile.seconds });
    if (crew.comm.rank === 0) desk.ask().check();
    return left === 0;
  }

  /** The simulation has failed. The steps that are queued are still good, so their results are waited for. */
  abandon(): void {
    try {
      this.#queue.drain(this.#setting.crew.lanes, "failed");
    } catch {
      // The sidecars were stopped by the same failure, which is the one to report.
    }
  }

  /** At each step, and whenever rank 0 waits for the queue. */
  #heedSidecars(): void {
    const { crew } = this.#setting;
    if (crew.comm.rank !== 0) return;
    crew.watchSidecars();
    const deadline = this.#setting.deadline() ?? Infinity;
    if (deadline < this.#told) this.#job.desk.tell.hurry(deadline);
    this.#told = Math.min(this.#told, deadline);
  }
}
