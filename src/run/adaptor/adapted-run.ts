/** A run whose steps are the caller's own. */
import { join } from "node:path";
import { Profile, type Snapshot } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { checkedFields, checkLevels, dueTimesOf } from "../../scheduler/index.ts";
import { chooseSpillFolder, RecoveryState, SPILL_FOLDER } from "../../sidecar/index.ts";
import { SteerableParameters } from "../../steering/index.ts";
import { recordedSteps } from "../folder/records.ts";
import { readRunRecord } from "../folder/run-folder.ts";
import { asFailure } from "../job.ts";
import { Logs } from "../output/logs.ts";
import { InputFiles } from "../restart/input-files.ts";
import type { Run, RunOutcome, SteppedSimulation } from "../stepping/run.ts";
import { StepBoundary } from "../stepping/step-boundary.ts";
import { AdaptedMesh, offeredFields } from "./adapted-mesh.ts";
import type { AdaptedDefinition, Adaptor, DataRequest, Mesh, StepData } from "./definition.ts";

/** Unwinds the caller's loop once the run has stopped. */
export class Stopped extends Error {}

/** A caller's own checkpoints are not timed. Its queue is taken to spill as slowly as an untimed checkpoint. */
const UNTIMED = { seconds: 0, secondsPerByte: 1 / 20e6 };

/** What the code that takes the steps is given. */
export interface AdaptedSetting {
  readonly logs: Logs;
  readonly steerables: SteerableParameters;
  /** Collective, and only once. With `ownKeys`, the deck's keys that lack this prefix are another program's. */
  connect(mesh: Mesh, ownKeys?: string): AdaptedRun;
}

/** A step that has been planned. */
export interface AdaptedStep extends Pick<DataRequest, "fields" | "particles"> {
  /** Whether it is certain that no task is due. */
  readonly isIdle: boolean;
  /** Collective. It throws `Stopped` if the run stops here, which it does not if the step is unattended. */
  finish(data: StepData, isUnattended?: boolean): void;
}

/** Collective over the simulation's ranks. */
export function runAdapted(given: Run, { main }: AdaptedDefinition): RunOutcome {
  const { job, group, name, request } = given;
  return driveAdapted(given, ({ logs, steerables, connect }) => {
    let run: AdaptedRun | undefined;
    const result: unknown = main({
      deck: job.deck,
      comm: group.comm,
      restart: request.restart,
      outDir: job.outDir,
      log: (text) => logs.say(text),
      steerable: (key, options) => steerables.declare(key, options),
      mpiComm: () => group.comm.toMpi(),
      connect(mesh) {
        run = connect(mesh);
        return run.adaptor;
      },
    });
    if (result instanceof Promise) {
      result.catch(() => undefined);
      throw new InputError(`${name}: adaptSimulation's function must not be async: the run ends when it returns`);
    }
    if (!run?.isOpen) throw new InputError(`${name} has ended without a step; call connect(), and then request()`);
  });
}

/** Collective. Ends the run when `takeSteps` returns or throws. That must throw if it has had no step. */
export function driveAdapted(given: Run, takeSteps: (setting: AdaptedSetting) => void): RunOutcome {
  const { job, name } = given;
  if (given.resizes)
    throw new InputError(
      `${name} keeps its own state, so its ranks cannot be changed as it runs; give --sidecars a number`,
    );
  const logs = new Logs(job.outDir, job.say);
  const steerables = new SteerableParameters(job.deck);
  let run: AdaptedRun | undefined;
  try {
    takeSteps({
      logs,
      steerables,
      connect(mesh, ownKeys = "") {
        if (run) throw new Error("connect() is called twice");
        run = new AdaptedRun(given, mesh, { logs, steerables }, ownKeys);
        return run;
      },
    });
    return (run as AdaptedRun).close();
  } catch (error) {
    if (!run?.isOpen) throw error;
    if (error instanceof Stopped) return run.close();
    run.abandon();
    throw asFailure(error);
  }
}

export class AdaptedRun {
  readonly #run: Run;
  readonly #mesh: AdaptedMesh;
  readonly #simulation: SteppedSimulation;
  readonly #ownKeys: string;
  /** What the step boundary reads of an `Amr`. */
  readonly #clock;
  /** From the first request on, when the step that the caller starts from is known. */
  #boundary: StepBoundary | undefined;
  #isAwaitingOffer = false;
  /** What `request` or `offer` has thrown. The caller may catch it, but the run does not go on. */
  #ending: { readonly error: unknown } | undefined;
  #outcome: RunOutcome | undefined;

  constructor(run: Run, mesh: Mesh, { logs, steerables }: Omit<AdaptedSetting, "connect">, ownKeys: string) {
    const adapted = new AdaptedMesh(run.group.comm, mesh);
    const cells = adapted.levels[0].geometry.domain.numPoints;
    this.#run = run;
    this.#mesh = adapted;
    this.#ownKeys = ownKeys;
    this.#clock = {
      step: -1,
      time: 0,
      dt: 0,
      maxStep: mesh.lastStep ?? Infinity,
      maxLevel: mesh.maxLevel ?? 0,
      get levels() {
        return adapted.levels;
      },
      stopTime: Infinity,
      profile: new Profile(),
      scalars: new Map<string, number>(),
      snapshot: (): Snapshot => adapted.snapshot(this.#clock.step, this.#clock.time),
      // How the caller would cut its domain for other rank counts is not known, so advice takes it to do so evenly.
      workload: [{ substeps: 1, shapes: [[[1, 1, 1], cells]] }] as const,
    };
    const write = (): undefined => void mesh.checkpoint?.();
    const checkpoints = { isTimed: true, estimate: () => UNTIMED, isDue: () => false, write };
    const attributes = mesh.attributes?.bind(mesh);
    this.#simulation = { clock: this.#clock, logs, steerables, dueTimes: new Map(), checkpoints, attributes };
  }

  get isOpen(): boolean {
    return this.#boundary !== undefined;
  }

  get adaptor(): Adaptor {
    return {
      request: (step, time, isLast = step >= this.#clock.maxStep) => this.#request(step, time, isLast),
      secure: () => this.#boundary?.flushQueue(false),
      finish: () => void (this.isOpen && !this.#ending && this.close()),
    };
  }

  /** From the first step on. */
  get boundary(): Pick<StepBoundary, "flushQueue" | "horizon" | "wantsAttention"> | undefined {
    return this.#boundary;
  }

  /** Collective, once for each step, in order. */
  plan(step: number, time: number, isLast: boolean): AdaptedStep {
    return this.#noteEnding(() => this.#plan(step, time, isLast));
  }

  /** What the step at the end of the horizon will ask for, if that can be known now. */
  foresee(step: number): Pick<DataRequest, "fields" | "particles"> | undefined {
    const outline = this.#mesh.snapshot(step, this.#clock.time);
    const needs = this.#boundary?.foresee(outline);
    return needs && { fields: offeredFields(needs.fields, outline.attributes), particles: needs.particles };
  }

  close(): RunOutcome {
    if (this.#outcome) return this.#outcome;
    if (this.#ending && !(this.#ending.error instanceof Stopped)) throw this.#ending.error;
    this.#requireOffered();
    this.#outcome = (this.#boundary as StepBoundary).close(!this.#ending);
    return this.#outcome;
  }

  abandon(): void {
    if (!this.#outcome) this.#boundary?.abandon();
  }

  #noteEnding<Result>(work: () => Result): Result {
    if (this.#ending) throw this.#ending.error;
    this.#run.group.comm.nextPhase();
    try {
      return work();
    } catch (error) {
      this.#ending = { error };
      throw error;
    }
  }

  #request(step: number, time: number, isLast: boolean): DataRequest | undefined {
    const planned = this.plan(step, time, isLast);
    const { fields, particles, isIdle } = planned;
    // A task that reads no data may still read the boxes.
    const isWanted = fields.length + particles.length > 0 || (!isIdle && this.#mesh.mayChange);
    return isWanted ? { fields, particles, offer: (data) => planned.finish(data) } : void planned.finish({});
  }

  #plan(step: number, time: number, isLast: boolean): AdaptedStep {
    const clock = this.#clock;
    const isFirst = !this.isOpen;
    if (this.#outcome) throw new Error("request() is called after finish()");
    this.#requireOffered();
    if (!(Number.isSafeInteger(step) && step > clock.step && Number.isFinite(time)))
      throw new RangeError(`request(${step}, ${time}) needs a whole step from ${clock.step + 1}, and a finite time`);
    Object.assign(clock, { step, time, dt: isFirst ? 0 : time - clock.time });
    const boundary = this.#boundary ?? this.#open();
    const outline = clock.snapshot();
    const work = boundary.plan(outline, isLast);
    const needs = work.needs();
    const finish = (data: StepData, isUnattended: boolean): void => {
      if (step !== clock.step || !this.#isAwaitingOffer) throw new Error(`step ${step} is offered twice`);
      this.#isAwaitingOffer = false;
      const load = (): Snapshot => {
        const whole = this.#mesh.snapshot(step, time, data);
        whole.restrict(needs);
        return whole;
      };
      const whole = work.isIdle ? outline : clock.profile.measure("transfer", load, "convert");
      if (work.finish({ whole, isUnattended }) === "stop") throw new Stopped();
    };
    this.#isAwaitingOffer = true;
    return {
      fields: offeredFields(needs.fields, outline.attributes),
      particles: needs.particles,
      isIdle: work.isIdle,
      finish: (data, isUnattended = false) => this.#noteEnding(() => finish(data, isUnattended)),
    };
  }

  #requireOffered(): void {
    if (this.#isAwaitingOffer) throw new Error(`the data of step ${this.#clock.step} was asked for, and never offered`);
  }

  /** Checks the tasks against the mesh, and only then begins the folder or takes it up. */
  #open(): StepBoundary {
    const { job, group, request } = this.#run;
    const { deck, tasks, outDir } = job;
    const { comm } = group;
    const { clock, logs, attributes } = this.#simulation;
    for (const task of tasks) {
      dueTimesOf(task, {}, deck);
      checkLevels(task, clock.maxLevel, deck);
      checkedFields(task, clock.snapshot(), deck);
    }
    const record = request.restart ? comm.fromRoot(() => readRunRecord(outDir)) : undefined;
    const spill = comm.fromRoot(() => chooseSpillFolder(deck, outDir, record && (record.spill ?? SPILL_FOLDER)));
    const recovery = record && RecoveryState.read(comm, outDir, spill);
    // An interval may end between the caller's checkpoint and its first request.
    const before = record && comm.fromRoot(() => recordedSteps(outDir).findLast(({ step }) => step < clock.step));
    const lastOffer = before && { ...before, scaleFactor: attributes?.(before.time).scaleFactor, tasks: [] };
    const boundary = new StepBoundary(this.#run, this.#simulation, { recovery, lastOffer, isResized: false });
    // The caller may read more of its own keys later in its loop.
    deck.check({ prefixes: ["analysis"], spellings: [""], earlier: record?.deck });
    for (const warning of deck.warnings(this.#ownKeys)) logs.say(`warning: ${warning}`);
    const files = new InputFiles(comm, deck);
    if (record) files.match(record.inputFiles ?? {}, join(outDir, "run.json"));
    const start = { step: clock.step - 1, logBytes: {}, recovery, spill, isFinished: false };
    boundary.open({ start, files, restartKeys: [], landingTimes: [], series: [] });
    this.#boundary = boundary;
    if (!boundary.runPendingTasks()) throw new Stopped();
    return boundary;
  }
}
