/** The steps of a simulation on `Amr`, from its start or a resize to its end or the next resize. */
import type { Amr, Snapshot } from "../../amr/index.ts";
import { checkMoments, idleWarnings, type Resize } from "../../scheduler/index.ts";
import { RecoveryState } from "../../sidecar/index.ts";
import { asFailure } from "../job.ts";
import { CheckpointWriter } from "../output/checkpoint-writer.ts";
import { Logs } from "../output/logs.ts";
import { PlotfileWriter } from "../output/plotfile-writer.ts";
import { InputFiles } from "../restart/input-files.ts";
import { findStartingPoint, type StartingPoint } from "../restart/starting-point.ts";
import { checkTagging, describeRefinement, prefixesReadInSetUp } from "../simulation/deck-checks.ts";
import type { LoopContext, RunnableSimulation, SimulationDefinition } from "../simulation/definition.ts";
import { requireMemory } from "../simulation/footprint.ts";
import { analysedFields, buildAmr, type SetUp, setUp } from "../simulation/set-up.ts";
import { packState, type ResizeState, restoreState } from "./resize.ts";
import type { Run, RunOutcome } from "./run.ts";
import { StepBoundary } from "./step-boundary.ts";

/** Unwinds a step loop, ours or the user's, for a stop or a resize. */
class Unwinding extends Error {
  readonly move: "stop" | Resize;

  constructor(move: "stop" | Resize) {
    super();
    this.move = move;
  }
}

function stepToTheEnd({ amr, scheduler }: LoopContext): void {
  while (!amr.isFinished) {
    amr.coarseTimeStep();
    scheduler.offer(amr.snapshot());
  }
}

/** The constructor checks all input before it writes anything. It and `go` are collective. */
export class AmrRun {
  readonly #run: Run;
  readonly #simulation: RunnableSimulation;
  readonly #amr: Amr;
  readonly #boundary: StepBoundary;
  readonly #recovery: RecoveryState | undefined;
  /** Undefined after a resize. */
  readonly #start: StartingPoint | undefined;
  /** Once it has been thrown, since a user's loop may catch it. */
  #unwinding: Unwinding | undefined;

  constructor(run: Run, definition: SimulationDefinition, resized: ResizeState | undefined) {
    const { job, group, request } = run;
    const { deck, tasks, outDir, requireLock } = job;
    const { comm } = group;
    const logs = new Logs(outDir, job.say, comm.rank === 0 ? requireLock : undefined);
    const made = setUp(definition, run.name, comm, job, logs);
    const { simulation, steerables, dueTimes } = made;
    if (!resized) requireMemory(comm, deck, made, run.ranksPerNode);
    const amr = buildAmr(comm, deck, made);
    const analysed = analysedFields(tasks, amr.snapshot(), deck);
    const plotfiles = new PlotfileWriter({ deck, amr, outDir, simulation, analysed, requireLock });
    const checkpoints = new CheckpointWriter({ deck, amr, outDir, logs, requireLock });
    checkTagging(deck, made, amr);
    const files = new InputFiles(comm, deck);
    const warn = (text: string): void => logs.say(`warning: ${text}`);
    const search = {
      amr,
      simulation,
      deck,
      files,
      tasks,
      definitions: job.definitions,
      code: comm.broadcast(run.code),
      outDir,
      prefix: checkpoints.prefix,
      restart: request.restart,
      warn,
    };
    const start = resized ? undefined : findStartingPoint(search);

    this.#run = run;
    this.#simulation = simulation;
    this.#amr = amr;
    this.#start = start;
    this.#recovery = resized?.recovery ? new RecoveryState(resized.recovery) : start?.recovery;
    this.#boundary = new StepBoundary(
      run,
      {
        clock: amr,
        logs,
        steerables,
        dueTimes,
        checkpoints,
        plotfiles,
        attributes: simulation.attributes?.bind(simulation),
      },
      { recovery: this.#recovery, lastOffer: resized?.lastOffer, isResized: resized !== undefined },
    );
    if (resized) {
      restoreState(amr, job.service, resized);
      plotfiles.skipIfWritten();
      this.#boundary.resume(resized);
    } else if (start) {
      this.#loadState(made, start, logs);
      for (const task of tasks) checkMoments(task, dueTimes.get(task.name) ?? [], amr, simulation);
      for (const warning of idleWarnings(tasks, dueTimes, amr, group.queues.length > 0)) warn(warning);
      const { restartKeys = [], inputFileKeys } = simulation;
      const series = [...plotfiles.series, checkpoints.prefix];
      this.#boundary.open({ start, files, restartKeys, inputFileKeys, landingTimes: amr.landingTimes, series });
      if (start.logBytes) {
        plotfiles.skipIfWritten();
        checkpoints.markWritten();
      }
    }
  }

  go(): RunOutcome {
    try {
      const move = this.#boundary.runPendingTasks() ? this.#takeSteps() : "stop";
      if (typeof move === "object") return this.#leave(move);
      return this.#boundary.close(move !== "stop", this.#start?.isFinished);
    } catch (error) {
      this.#boundary.abandon();
      throw asFailure(error);
    }
  }

  /** From the checkpoint, or from the simulation's initial data. Only then has the simulation read all its keys. */
  #loadState(made: SetUp, { checkpoint, isFinished, earlierDeck: earlier }: StartingPoint, logs: Logs): void {
    const { deck } = this.#run.job;
    const amr = this.#amr;
    const isNew = !checkpoint && !isFinished;
    // A key that the simulation reads only for its initial data is not asked for on a restart.
    const readInSetUp = prefixesReadInSetUp(made.simulation);
    deck.check({ prefixes: readInSetUp, earlier });
    if (checkpoint) amr.restore(checkpoint.snapshot, checkpoint.clock);
    if (isNew) {
      amr.initData();
      deck.check({ prefixes: [""], earlier });
    }
    for (const line of isFinished ? [] : describeRefinement(deck, made, amr)) logs.say(line);
    for (const warning of (isNew ? [""] : readInSetUp).flatMap((prefix) => deck.warnings(prefix)))
      logs.say(`warning: ${warning}`);
  }

  /** Gives what cut the steps short, if anything did. */
  #takeSteps(): "stop" | Resize | undefined {
    if (this.#start?.isFinished) return undefined;
    const simulation = this.#simulation;
    const amr = this.#amr;
    try {
      if (this.#start && !this.#start.checkpoint) simulation.afterInit?.(amr.snapshot(), amr);
      this.#offer(amr.snapshot());
      const context = { amr, scheduler: { offer: (snapshot: Snapshot) => this.#offer(snapshot) } };
      const result: unknown = (simulation.loop ?? stepToTheEnd).call(simulation, context);
      if (result instanceof Promise) {
        result.catch(() => undefined);
        throw new Error("loop() must not be async: the run ends when it returns");
      }
      if (this.#unwinding) throw this.#unwinding;
    } catch (error) {
      if (!(error instanceof Unwinding)) throw error;
      if (amr.step === this.#boundary.finishedStep) return error.move;
      throw new Error("loop() caught what offer() threw for a stop or a resize, and went on; let that pass");
    }
    // A loop of the user's own may have offered its last step without knowing that it was, or not have offered it.
    amr.comm.nextPhase();
    this.#boundary.plan(amr.snapshot(), true).finish();
    return undefined;
  }

  #offer(snapshot: Snapshot): void {
    if (this.#unwinding) throw this.#unwinding;
    if (snapshot.step === this.#boundary.finishedStep) return;
    snapshot.comm.nextPhase();
    const move = this.#boundary.plan(snapshot, this.#amr.isFinished).finish();
    if (move === "step") return;
    this.#unwinding = new Unwinding(move);
    throw this.#unwinding;
  }

  #leave({ sidecars, reason }: Resize): RunOutcome {
    const began = performance.now();
    const { step, clock, profile } = this.#amr;
    const state = packState(this.#amr, this.#run.job.service, this.#run.group);
    const outcome = this.#boundary.releaseSidecars();
    const { lastOffer } = this.#boundary;
    const recovery = this.#recovery?.data;
    return {
      ...outcome,
      resized: { sidecars, reason, step, state, clock, lastOffer, recovery, seconds: profile.seconds, began },
    };
  }
}
