/** All that happens between one step and the next, whoever takes the steps: analyses, output, steering and stops. */
import { copyHeader, type Needs, type Snapshot } from "../../amr/index.ts";
import { LISTEN, type ListenKeys, readExternalTasks, readListenKeys, routeOfExternalTask } from "../../attach/index.ts";
import {
  defaultRoutes,
  type Horizon,
  type LastOffer,
  momentOf,
  type Resize,
  Scheduler,
} from "../../scheduler/index.ts";
import {
  type DueTask,
  IN_SITU,
  keyOf,
  QueueClient,
  type Recomputation,
  type RecoveryState,
  type TaskRunner,
} from "../../sidecar/index.ts";
import { Steering } from "../../steering/index.ts";
import { unionOf } from "../../task/index.ts";
import type { RunEvent } from "../folder/events.ts";
import { type Opening, openRunFolder } from "./open-run.ts";
import type { ResizeState } from "./resize.ts";
import type { Run, RunOutcome, SteppedSimulation } from "./run.ts";
import { StepTimer } from "./step-timer.ts";
import { STOP_REASONS, StopClock, type StopReason } from "./stop-clock.ts";

/** What the simulation is to do after a step. Before a stop, its checkpoint has been written. */
export type NextMove = "step" | "stop" | Resize;

/** A step's work, before its data is touched. */
export interface StepWork {
  /** Whether it is certain that no task is due. */
  readonly isIdle: boolean;
  /** The stored fields and the species that `finish` may read, for tasks. */
  needs(): Required<Needs>;
  /** Collective. */
  finish(options?: FinishOptions): NextMove;
}

export interface FinishOptions {
  /** In place of the snapshot that was planned, if its boxes were not known then. */
  readonly whole?: Snapshot;
  /** The simulation has gone on already, so a stop or a steering request waits for a later step. */
  readonly isUnattended?: boolean;
}

/** What the folder has from earlier runs, or from this one before a resize. */
export interface History {
  readonly recovery: RecoveryState | undefined;
  readonly lastOffer: LastOffer | undefined;
  readonly isResized: boolean;
}

/** Its constructor and methods are collective. The constructor writes nothing. */
export class StepBoundary {
  readonly #run: Run;
  readonly #simulation: SteppedSimulation;
  readonly #recovery: RecoveryState | undefined;
  readonly #scheduler: Scheduler;
  readonly #queue: QueueClient;
  readonly #runner: TaskRunner;
  readonly #steering: Steering;
  readonly #stopClock: StopClock;
  readonly #timer: StepTimer;
  readonly #listenKeys: ListenKeys | undefined;
  /** The latest step that this job has finished. */
  #finished: number | undefined;
  /** A step that has its row in `steps.csv` from an earlier run. */
  #recordedStep: number | undefined;
  #earlierFailures = 0;

  constructor(run: Run, simulation: SteppedSimulation, { recovery, lastOffer, isResized }: History) {
    const { job, request, group, forecast } = run;
    const { service, tasks, outDir } = job;
    const { comm, split, holders } = group;
    const { clock, steerables, dueTimes, checkpoints } = simulation;
    const { profile } = clock;
    const steering = new Steering({
      comm,
      service,
      tasks,
      outDir,
      split,
      simulation: clock,
      parameters: steerables,
      replay: request.replay,
      goesOn: isResized || recovery !== undefined,
      say: job.say,
    });
    this.#run = run;
    this.#simulation = simulation;
    this.#recovery = recovery;
    this.#steering = steering;
    this.#scheduler = new Scheduler({
      tasks,
      dueTimes,
      recovery,
      lastOffer,
      steering,
      split,
      forecast,
      service,
      profile,
    });
    this.#queue = new QueueClient({ comm, holders, service, profile, onIdle: () => this.#pollSidecars() });
    this.#runner = job.runnerOn(comm, profile);
    this.#stopClock = new StopClock(comm, request.limits, job.isSignalled, checkpoints);
    this.#timer = new StepTimer(clock, simulation);
    this.#listenKeys = readListenKeys(job.deck, tasks);
    this.#finished = isResized ? lastOffer?.step : undefined;
    run.tracer?.follow(profile, "simulation");
  }

  get lastOffer(): LastOffer | undefined {
    return this.#scheduler.lastOffer;
  }

  /** The latest step that needs no offering. */
  get finishedStep(): number | undefined {
    return this.#finished;
  }

  /** Opens the folder and the queue. What an earlier run spilled is queued again, as far as the step that it starts from. */
  open(opening: Opening): void {
    const { job, group } = this.#run;
    const { comm } = group;
    const { clock, logs } = this.#simulation;
    const { start } = opening;
    const inputs = openRunFolder(this.#run, this.#simulation, opening);
    logs.open();

    const keys = this.#listenKeys;
    const external = keys ? comm.fromRoot(() => readExternalTasks(job.outDir, keys)) : [];
    const routes = [...defaultRoutes(job.tasks, group.queues.length > 0), ...external.map(routeOfExternalTask)];
    const pending = this.#recovery?.takeOver(start.step, routes);
    const wanted = new Set(pending?.snapshots.map(({ id }) => id));
    if (pending) comm.fromRoot(() => this.#recovery?.cleanUp(({ id }) => wanted.has(id)));
    job.openQueue(comm, { spill: start.spill.path, sidecars: group.partition.sidecars, pending, inputs });
    if (pending) {
      const gone = this.#setAside({ first: start.step + 1, last: clock.maxStep });
      this.#runner.sayWhatChanged();
      const failures = pending.failures.filter((entry) => !gone.has(keyOf(entry)));
      for (const { task, step, error } of failures)
        job.say(`task ${task} failed at step ${step}, before this restart: ${error}`);
      this.#earlierFailures = failures.length;
    }
    if (keys) {
      const options = { ...keys, outDir: job.outDir, header: copyHeader(clock.snapshot()) };
      comm.fromRoot(() => job.service.call(LISTEN).listen(options));
    }
    this.#recordedStep = start.checkpoint?.snapshot.step;
    if (!start.isFinished) this.#beginSteering(clock.step);
  }

  /** In place of `open`, after a resize. That began at `began` on rank 0's clock, and counts as waiting in the next step. */
  resume({ seconds, began }: ResizeState): void {
    const { group, resizes, tracer } = this.#run;
    const isRoot = group.comm.rank === 0;
    const now = performance.now();
    const taken = isRoot ? (now - began) / 1000 : 0;
    this.#simulation.logs.reopen();
    this.#simulation.clock.profile.resume({ ...seconds, resize: (seconds.resize ?? 0) + taken });
    this.#timer.resume(isRoot ? began : now, taken);
    resizes?.noteResize?.(taken);
    if (isRoot) tracer?.span("simulation", "resize", began, now);
    this.#beginSteering(this.#simulation.clock.step + 1);
  }

  /** Does the queued tasks that have no sidecars to go to, before the first step. Says whether the run goes on. */
  runPendingTasks(): boolean {
    for (const _ of this.#runner.serve(IN_SITU)) {
      if (!this.#stopClock.reasonToStop(this.#queue.status)) continue;
      // After a resize, no checkpoint holds the state yet.
      if (this.#finished !== undefined) this.#checkpoint(true);
      this.#stopClock.stop();
      return false;
    }
    this.#stopClock.beginStep();
    return true;
  }

  /** It reads none of the snapshot's data. A step may be planned again once it is known to be the last. */
  plan(snapshot: Snapshot, isLast: boolean): StepWork {
    const { step, time } = snapshot;
    this.#pollSidecars();
    // A step that is computed again may come at another time, for a reason that its recorded inputs do not show.
    if (this.#recovery?.hadOtherTime(step, time)) this.#setAside({ first: step, last: Infinity, time });
    const plan = this.#scheduler.plan(snapshot, isLast);
    const external = this.#externalTasks(snapshot, isLast);
    return {
      isIdle: plan.isIdle && external.length === 0,
      needs: () => unionOf([plan.needs(), ...external.map(({ parts }) => parts)]),
      finish: ({ whole = snapshot, isUnattended = false } = {}) => {
        this.#analyse(whole, [...plan.dueTasks(whole), ...external]);
        return this.#finishStep(whole, isLast, isUnattended);
      },
    };
  }

  /** Not collective. Whether this rank knows of a reason for the simulation to wait for the end of its step. */
  wantsAttention(): boolean {
    const steering = this.#steering;
    this.#pollSidecars();
    const isChanging = steering.nextChange <= this.#simulation.clock.step + 1;
    return isChanging || this.#stopClock.urgency(this.#queue.status, steering.hasRequests) >= 0;
  }

  /** Not collective. The later steps that are idle and may be unattended. An attached job may bring a task at any. */
  horizon(step = this.#simulation.clock.step): Horizon {
    const now = { ...momentOf(this.#simulation.clock.snapshot()), step };
    const horizon = this.#scheduler.horizon(now);
    return { ...horizon, step: Math.min(horizon.step, this.#listenKeys ? 0 : this.#steering.nextChange - 1) };
  }

  /** Not collective. As `Scheduler.foresee`, for a step that can be unattended. */
  foresee(snapshot: Snapshot): Required<Needs> | undefined {
    const isSettled = !this.#listenKeys && this.#steering.nextChange > snapshot.step + 1;
    return isSettled ? this.#scheduler.foresee(snapshot) : undefined;
  }

  /** Waits until a crash would lose nothing that has been queued. */
  flushQueue(isStopping: boolean): void {
    this.#queue.flushToDisk(isStopping);
    this.#run.group.comm.broadcast(undefined);
  }

  /** For a resize: dismisses the sidecars, and has rank 0 wait for the tasks that they have begun. */
  releaseSidecars(): RunOutcome {
    this.#queue.releaseWorkers(this.#run.group.queues);
    return { isUnfinished: true, earlierFailures: this.#earlierFailures };
  }

  /**
   * Rank 0 waits for the queue, and records the end unless an earlier run has. No rank waits for another, since a
   * caller's `finally` may bring a failing one here alone.
   */
  close(finished: boolean, isRecorded = false): RunOutcome {
    const { job, group } = this.#run;
    const { step, time, profile, workload } = this.#simulation.clock;
    const report = (event: RunEvent): void => (isRecorded ? undefined : job.report(event));
    const start = performance.now();
    report({ type: "workload", workload });
    const left = profile.measure("wait", () => {
      // With the queue on the disk, a crash from here on costs no step.
      this.#queue.flushToDisk(!finished);
      report({ type: "end", end: { step, time, finished } });
      this.#pollSidecars();
      return this.#queue.drain(group.queues, finished ? "finished" : "stopped");
    });
    const drain = (performance.now() - start) / 1000;
    report({ type: "end", end: { step, time, finished, drain }, seconds: profile.seconds });
    this.#queue.check();
    return { isUnfinished: !finished || left > 0, earlierFailures: this.#earlierFailures };
  }

  /** The simulation has failed. The steps that are queued are still good, so their results are waited for. */
  abandon(): void {
    try {
      this.#queue.drain(this.#run.group.queues, "failed");
    } catch {
      // The sidecars were stopped by the same failure, which is the one to report.
    }
  }

  /** `step` is the next to be offered. */
  #beginSteering(step: number): void {
    this.#steering.open();
    this.#steering.enter(step);
  }

  /** Gives the keys of what no longer matches its origin. */
  #setAside(steps: Recomputation): Set<string> {
    const superseded = this.#runner.supersede((provenance) => provenance.setAsideSteps(steps));
    this.#recovery?.forget(superseded);
    return new Set(superseded.map(({ key }) => key));
  }

  /** Those that attached jobs have brought. */
  #externalTasks(snapshot: Snapshot, isLast: boolean): DueTask[] {
    if (!this.#listenKeys) return [];
    const { comm, step } = snapshot;
    const ask = (): DueTask[] => this.#run.job.service.call(LISTEN).dueTasks(momentOf(snapshot), isLast);
    return comm
      .broadcast(comm.rank === 0 ? ask() : undefined)
      .filter(({ task }) => !this.#recovery?.isSettled(task, step));
  }

  /** The sidecars get their tasks first, so that they work while the simulation's ranks do. */
  #analyse(snapshot: Snapshot, due: readonly DueTask[]): void {
    const sent = due.filter(({ place }) => place !== "insitu");
    if (sent.length > 0) {
      const seconds = this.#simulation.clock.profile.measure(
        "transfer",
        () => this.#queue.send(snapshot, sent),
        "copy",
      );
      if (seconds !== undefined)
        for (const { task } of sent) this.#run.forecast.noteCopy(task, seconds / sent.length, snapshot.comm.size);
    }
    for (const task of due) if (task.place === "insitu") this.#runner.runHere(snapshot, task);
  }

  #finishStep(snapshot: Snapshot, isLast: boolean, isUnattended: boolean): NextMove {
    const { clock, plotfiles, checkpoints } = this.#simulation;
    const { step } = snapshot;
    const isFirst = this.#finished === undefined;
    const path = plotfiles && clock.profile.measure("plotfiles", () => plotfiles.offer(snapshot, isLast));
    if (path) this.#run.job.report({ type: "plotfile", path });
    if (step !== this.#finished) this.#record(snapshot, isFirst);
    this.#finished = step;
    // A checkpoint comes last, so that everything of its step is on the disk before it, the queue included.
    if (checkpoints.isDue(isLast)) this.#checkpoint(false);
    if (isLast) return "step";
    if (!isFirst) this.#stopClock.endStep();
    if (!isUnattended && this.#mustStop(step, isFirst)) return "stop";
    this.#steering.enter(step + 1);
    const resize = this.#proposeResize(step);
    this.#stopClock.beginStep();
    return resize ?? "step";
  }

  #record(snapshot: Snapshot, isFirst: boolean): void {
    const { job, group, forecast, resizes, tracer } = this.#run;
    const start = this.#timer.clock;
    const record = this.#timer.lap(snapshot, this.#queue.status);
    const { step, seconds, fraction, queue } = record;
    tracer?.span("simulation", `step ${step}`, start, this.#timer.clock);
    if (group.comm.rank !== 0) return;
    if (step === this.#recordedStep) job.report({ type: "step", record, isRecorded: true });
    else job.reportStep(record);
    tracer?.count("queue", { memory: queue.bytes, disk: queue.spilledBytes });
    if (resizes || job.tasks.some(({ place }) => place === "auto")) forecast.workload = this.#simulation.clock.workload;
    if (!isFirst) forecast.noteStep({ step, ranks: group.comm.size, seconds: seconds.compute }, fraction);
  }

  #checkpoint(isStopping: boolean): void {
    const { clock, checkpoints } = this.#simulation;
    const path = clock.profile.measure("checkpoints", () => {
      this.flushQueue(isStopping);
      return checkpoints.write();
    });
    if (path) this.#run.job.report({ type: "checkpoint", path });
  }

  /** However short of time, a run takes one step, or restarts could go on for ever without one. */
  #mustStop(step: number, isFirst: boolean): boolean {
    const stopClock = this.#stopClock;
    const wasGuessed = !this.#simulation.checkpoints.isTimed;
    const reason = this.#takeRequests();
    if (!reason || (isFirst && reason === "walltime")) return false;
    this.#checkpoint(true);
    // The guess at a checkpoint's time was cautious. With one timed, there may be room for more steps.
    if (reason === "walltime" && wasGuessed && !stopClock.reasonToStop(this.#queue.status)) return false;
    stopClock.stop();
    const { snapshots } = this.#queue.status;
    const { grace } = this.#run.request.limits;
    const isQueued = snapshots > 0 && reason !== "orphaned";
    const queue = isQueued ? `; the sidecars have up to ${grace} s for their queue of ${snapshots}` : "";
    this.#run.job.say(`stopping after step ${step}, ${STOP_REASONS[reason]}${queue}`);
    return true;
  }

  /** Gives the reason to stop, if there is one. It stays here while the run is paused. */
  #takeRequests(): StopReason | undefined {
    for (;;) {
      const reason = this.#stopClock.reasonToStop(this.#queue.status, this.#steering.hasRequests);
      if (reason !== "request") return reason;
      const { checkpoint, stop, hold } = this.#steering.takeRequests();
      if (checkpoint) this.#checkpoint(false);
      if (stop) return "signal";
      if (!hold) return undefined;
      this.#timer.skip(this.#steering.waitForRequest());
    }
  }

  #proposeResize(step: number): Resize | undefined {
    const { resizes, group } = this.#run;
    if (!resizes) return undefined;
    const { comm, partition } = group;
    if (comm.rank === 0) this.#scheduler.refreshForecast(step);
    return comm.broadcast<Resize | undefined>(comm.rank === 0 ? resizes.propose(step, partition.sidecars) : undefined);
  }

  /** At each step, and whenever rank 0 waits for the queue. */
  #pollSidecars(): void {
    const { group } = this.#run;
    if (group.comm.rank !== 0) return;
    group.checkSidecars();
    this.#queue.setDeadline(this.#stopClock.sidecarDeadline() ?? Infinity);
  }
}
