/** What goes on round the steps of any run, whoever takes them: its analyses, its records, steering and stops. */
import type { Amr, Simulation, Snapshot } from "../amr/index.ts";
import type { Backlog, Task } from "../scheduler/index.ts";
import type { StepRecord } from "./events.ts";
import type { Logs } from "./logs.ts";
import { type CheckpointTiming, STOP_REASONS, StopClock, type StopReason } from "./restart/stop-clock.ts";
import type { Crew } from "./roster.ts";
import { type Outset, Session } from "./session.ts";
import type { RunOutcome, RunSetting } from "./setting.ts";
import type { SteerableParameters } from "./steering/parameters.ts";
import { Steering } from "./steering/steering.ts";
import { StepTimer } from "./step-timer.ts";

/** The side that takes the steps: an `Amr`, or a caller's own loop. */
export interface Stepper extends Pick<Simulation, "attributes"> {
  readonly clock: Pick<Amr, "step" | "time" | "dt" | "maxStep" | "stopTime" | "profile" | "scalars" | "snapshot">;
  readonly logs: Logs;
  readonly steerables: SteerableParameters;
  readonly checkpointTiming: CheckpointTiming;
  /** Collective. */
  writeCheckpoint(): void;
  /** The simulation times at which a task is due, beside its steps. */
  timesOf(task: Task): readonly number[];
}

/** What earlier runs have left in the folder. */
export interface Inheritance {
  readonly backlog: Backlog | undefined;
  /** The folder of spilled snapshots, as `run.json` has it. */
  readonly spill: string;
  /** Whether the run goes on in its folder, after a restart or a resize. */
  readonly goesOn: boolean;
}

/** The constructor is collective, and writes nothing. */
export class Conductor {
  readonly session: Session;
  readonly steering: Steering;
  readonly stopClock: StopClock;
  readonly timer: StepTimer;
  readonly #setting: RunSetting;
  readonly #crew: Crew;
  readonly #stepper: Stepper;
  #earlierFailures = 0;

  constructor(setting: RunSetting, crew: Crew, stepper: Stepper, { backlog, spill, goesOn }: Inheritance) {
    const { clock, steerables, timesOf } = stepper;
    this.#setting = setting;
    this.#crew = crew;
    this.#stepper = stepper;
    this.stopClock = new StopClock(crew.comm, setting.limits, setting.isSignalled, stepper.checkpointTiming);
    this.timer = new StepTimer(clock, stepper);
    this.steering = new Steering(setting, crew, clock, steerables, goesOn);
    this.session = new Session(setting, {
      crew,
      profile: clock.profile,
      timesOf,
      steering: this.steering.entries,
      backlog,
      spill,
      deadline: () => this.stopClock.sidecarDeadline(),
    });
    setting.tracer?.follow(clock.profile, "simulation");
  }

  /** Collective, once the run's folder is ready. Tasks are owed as far as the step that the run starts from. */
  open(outset: Outset): void {
    const { logs, clock } = this.#stepper;
    logs.open(this.#setting.requireLock);
    const failures = this.session.open(outset, clock.snapshot());
    for (const { task, step, error } of failures)
      logs.say(`task ${task} failed at step ${step}, before this restart: ${error}`);
    this.#earlierFailures = failures.length;
  }

  /** Ends a step's time. One that `isRecorded` has its row in the folder already. */
  record(snapshot: Snapshot, isRecorded = false): StepRecord {
    const { emit, tracer } = this.#setting;
    const start = this.timer.clock;
    const record = this.timer.lap(snapshot, this.session.queue);
    tracer?.span("simulation", `step ${record.step}`, start, this.timer.clock);
    emit({ type: "step", record, isRecorded });
    if (this.#crew.comm.rank === 0)
      tracer?.count("queue", { memory: record.queue.bytes, disk: record.queue.spilledBytes });
    return record;
  }

  /** Collective. All that is queued reaches the disk first. */
  checkpoint(isStopping: boolean): void {
    this.#stepper.clock.profile.measure("checkpoints", () => {
      this.session.secure(isStopping);
      this.#stepper.writeCheckpoint();
    });
  }

  /**
   * Collective. Says whether the run goes on; if not, its checkpoint has been written. However short of time, a run takes
   * one step, or restarts could go on for ever without one.
   */
  goesOnAfter(step: number, isFirst: boolean): boolean {
    const { stopClock, steering, session } = this;
    if (!isFirst) stopClock.endStep();
    const wasGuessed = stopClock.isGuessing;
    let reason = this.#heedRequests();
    if (isFirst && reason === "walltime") reason = undefined;
    if (reason) this.checkpoint(true);
    // The guess at a checkpoint's time was cautious. With one timed, there may be room for more steps.
    if (!reason || (reason === "walltime" && wasGuessed && !stopClock.reasonToStop(session.queue))) {
      steering.enter(step + 1);
      return true;
    }
    stopClock.stop();
    const { snapshots } = session.queue;
    const queue =
      snapshots > 0 && reason !== "stranded"
        ? `; the sidecars have up to ${stopClock.grace} s for their queue of ${snapshots}`
        : "";
    this.#stepper.logs.say(`stopping after step ${step}, ${STOP_REASONS[reason]}${queue}`);
    return false;
  }

  /** Of a run that is not at its end. */
  get unfinished(): RunOutcome {
    return { isUnfinished: true, earlierFailures: this.#earlierFailures };
  }

  /** Rank 0 waits for the queue. An end that `isRecorded` is an earlier run's. */
  close(finished: boolean, isRecorded = false): RunOutcome {
    const { step, time } = this.#stepper.clock;
    const isDrained = this.session.close({ step, time, finished }, isRecorded);
    return { ...this.unfinished, isUnfinished: !(finished && isDrained) };
  }

  /** Stays here while the run is paused. */
  #heedRequests(): StopReason | undefined {
    const { stopClock, steering, session, timer } = this;
    for (;;) {
      const reason = stopClock.reasonToStop(session.queue, steering.isCalled);
      if (reason !== "request") return reason;
      const { checkpoint, stop, hold } = steering.attend();
      if (checkpoint) this.checkpoint(false);
      if (stop || !hold) return stop ? "signal" : undefined;
      timer.skip(steering.idle());
    }
  }
}
