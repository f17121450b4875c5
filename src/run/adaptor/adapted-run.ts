/** A run whose steps are the caller's own. */
import { join } from "node:path";
import { Profile, type Snapshot } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { Backlog, chooseSpillFolder, claimSpillFolder, SPILL_FOLDER } from "../../scheduler/index.ts";
import { Conductor, type Stepper } from "../conductor.ts";
import { describeRun, inputsOf } from "../description.ts";
import { Logs } from "../logs.ts";
import { recordedSteps } from "../records.ts";
import { physicsTest } from "../restart/deck-match.ts";
import { InputFiles } from "../restart/input-files.ts";
import type { Crew } from "../roster.ts";
import { beginRunFolder, continueRunFolder, makeRunFolder, readRunRecord } from "../run-folder.ts";
import { asFailure, claimFolder } from "../service-desk.ts";
import type { RunOutcome, RunSetting } from "../setting.ts";
import { SteerableParameters } from "../steering/parameters.ts";
import { checkedFields, checkLevels, dueTimes } from "../task-checks.ts";
import { AdaptedMesh } from "./adapted-mesh.ts";
import type { AdaptedDefinition, Adaptor, DataRequest, Mesh, StepData } from "./definition.ts";

/** Unwinds the caller's loop once the run has stopped. */
class Stopped extends Error {}

/** Collective over the simulation's ranks. */
export function runAdapted(
  { main, name }: AdaptedDefinition & { name: string },
  setting: RunSetting,
  crew: Crew,
): RunOutcome {
  const { deck, outDir, restart, emit } = setting;
  if (setting.resizes)
    throw new InputError(
      `${name} keeps its own state, so its ranks cannot be changed as it runs; give --sidecars a number`,
    );
  const logs = new Logs(outDir, false, (text) => emit({ type: "message", text }));
  const steerables = new SteerableParameters(deck);
  let run: AdaptedRun | undefined;
  try {
    const result: unknown = main({
      deck,
      comm: crew.comm,
      restart,
      outDir,
      log: (text) => logs.say(text),
      steerable: (key, options) => steerables.declare(key, options),
      connect(mesh) {
        if (run) throw new Error("connect() is called twice");
        run = new AdaptedRun({ ...setting, name, logs, steerables }, crew, mesh);
        return run.adaptor;
      },
    });
    if (result instanceof Promise) {
      result.catch(() => undefined);
      throw new InputError(`${name}: adaptSimulation's function must not be async: the run ends when it returns`);
    }
    if (!run?.isOpen) throw new InputError(`${name} has ended without a step; call connect(), and then request()`);
    return run.close();
  } catch (error) {
    if (!run?.isOpen) throw error;
    if (error instanceof Stopped) return run.close();
    run.abandon();
    throw asFailure(error);
  }
}

interface Setting extends RunSetting {
  readonly name: string;
  readonly logs: Logs;
  readonly steerables: SteerableParameters;
}

class AdaptedRun {
  readonly #setting: Setting;
  readonly #crew: Crew;
  readonly #given: Mesh;
  readonly #mesh: AdaptedMesh;
  readonly #profile = new Profile();
  /** What the framework's own parts read of an `Amr`. */
  readonly #clock;
  /** From the first request on, when the step that the caller starts from is known. */
  #conductor: Conductor | undefined;
  #isAwaitingOffer = false;
  /** What `request` or `offer` has thrown. The caller may catch it, but the run does not go on. */
  #ending: { readonly error: unknown } | undefined;
  #outcome: RunOutcome | undefined;

  constructor(setting: Setting, crew: Crew, mesh: Mesh) {
    this.#setting = setting;
    this.#crew = crew;
    this.#given = mesh;
    this.#mesh = new AdaptedMesh(crew.comm, mesh);
    this.#clock = {
      step: -1,
      time: 0,
      dt: 0,
      maxStep: mesh.lastStep ?? Infinity,
      stopTime: Infinity,
      profile: this.#profile,
      scalars: new Map<string, number>(),
      snapshot: (): Snapshot => this.#mesh.snapshot(this.#clock.step, this.#clock.time, () => undefined),
    };
  }

  get isOpen(): boolean {
    return this.#conductor !== undefined;
  }

  get adaptor(): Adaptor {
    return {
      request: (step, time, isLast = step >= this.#clock.maxStep) =>
        this.#noteEnding(() => this.#request(step, time, isLast)),
      secure: () => this.#conductor?.session.secure(false),
      finish: () => void (this.isOpen && !this.#ending && this.close()),
    };
  }

  close(): RunOutcome {
    if (this.#outcome) return this.#outcome;
    if (this.#ending && !(this.#ending.error instanceof Stopped)) throw this.#ending.error;
    this.#requireOffered();
    this.#outcome = (this.#conductor as Conductor).close(!this.#ending);
    return this.#outcome;
  }

  abandon(): void {
    if (!this.#outcome) this.#conductor?.session.abandon();
  }

  #noteEnding<Result>(work: () => Result): Result {
    if (this.#ending) throw this.#ending.error;
    this.#crew.comm.nextPhase();
    try {
      return work();
    } catch (error) {
      this.#ending = { error };
      throw error;
    }
  }

  #request(step: number, time: number, isLast: boolean): DataRequest | undefined {
    const clock = this.#clock;
    const isFirst = !this.isOpen;
    if (this.#outcome) throw new Error("request() is called after finish()");
    this.#requireOffered();
    if (!(Number.isSafeInteger(step) && step > clock.step && Number.isFinite(time)))
      throw new RangeError(`request(${step}, ${time}) needs a whole step from ${clock.step + 1}, and a finite time`);
    Object.assign(clock, { step, time, dt: isFirst ? 0 : time - clock.time });
    const conductor = this.#conductor ?? this.#open();
    let handed: StepData | undefined;
    const snapshot = this.#mesh.snapshot(step, time, () => handed);
    const plan = conductor.session.plan(snapshot, isLast);
    const { fields, particles } = plan.needs();
    const offer = (data: StepData): void => {
      if (handed) throw new Error(`step ${step} is offered twice`);
      handed = data;
      this.#isAwaitingOffer = false;
      this.#profile.measure("transfer", () => snapshot.restrict({ fields, particles }), "convert");
      plan.carryOut();
      conductor.record(snapshot);
      if (!isLast && !conductor.goesOnAfter(step, isFirst)) throw new Stopped();
      conductor.stopClock.beginStep();
    };
    this.#isAwaitingOffer = fields.length + particles.length > 0;
    if (!this.#isAwaitingOffer) return void offer({});
    return { fields, particles, offer: (data) => this.#noteEnding(() => offer(data)) };
  }

  #requireOffered(): void {
    if (this.#isAwaitingOffer) throw new Error(`the data of step ${this.#clock.step} was asked for, and never offered`);
  }

  /** Checks the tasks against the mesh, and only then begins the folder or takes it up. */
  #open(): Conductor {
    const setting = this.#setting;
    const crew = this.#crew;
    const clock = this.#clock;
    const { deck, desk, tasks, outDir, logs } = setting;
    const { comm } = crew;
    const snapshot = clock.snapshot();
    for (const task of tasks) {
      dueTimes(task, {}, deck);
      checkLevels(task, 0, deck);
      checkedFields(task, snapshot, deck);
    }
    const record = setting.restart ? comm.fromRoot(() => readRunRecord(outDir)) : undefined;
    const spill = comm.fromRoot(() => chooseSpillFolder(deck, outDir, record && (record.spill ?? SPILL_FOLDER)));
    const backlog = record && Backlog.read(comm, outDir, spill);
    const stepper: Stepper = {
      clock,
      logs,
      steerables: setting.steerables,
      checkpointTiming: { isTimed: true, estimate: () => ({ seconds: 0, secondsPerByte: 1 / 20e6 }) },
      writeCheckpoint: () => this.#given.checkpoint?.(),
      timesOf: () => [],
    };
    const conductor = new Conductor(setting, crew, stepper, {
      backlog,
      spill: spill.path,
      goesOn: backlog !== undefined,
    });
    const { session, steering } = conductor;
    // The caller may read more of its own keys later in its loop.
    deck.check({ prefixes: ["analysis"], spellings: [""], earlier: record?.deck });
    for (const warning of deck.warnings()) logs.say(`warning: ${warning}`);

    // How the caller would cut its domain for other rank counts is not known, so advice takes it to do so evenly.
    const workload = [{ substeps: 1, shapes: [[[1, 1, 1], snapshot.geometry.domain.numPoints]] }] as const;
    const files = new InputFiles(comm, deck);
    if (record) files.match(record.inputFiles ?? {}, join(outDir, "run.json"));
    const inputFiles = files.records(physicsTest());
    const facts = { simulation: setting.name, spill: spill.path, snapshot, workload, inputFiles, restartKeys: [] };
    const plan = { description: describeRun(setting, crew, facts), hasSteps: true };
    comm.fromRoot(() => makeRunFolder(outDir));
    claimFolder(comm, desk, outDir);
    const copied = comm.fromRoot(() => claimSpillFolder(outDir, spill));
    if (copied) logs.say(copied);
    const kept = comm.fromRoot(() =>
      backlog ? continueRunFolder(outDir, plan, clock.step - 1, {}) : beginRunFolder(outDir, plan),
    );
    if (kept) logs.say(kept);
    const inputs = inputsOf(setting, facts, { landingTimes: [], stopTime: Infinity });
    conductor.open({ step: clock.step - 1, lastStep: clock.maxStep, inputs });
    // An interval may end between the caller's checkpoint and its first request.
    const before = backlog && comm.fromRoot(() => recordedSteps(outDir).at(-1));
    if (before) {
      const scaleFactor = this.#given.attributes?.(before.time).scaleFactor;
      session.agenda.bookmark = { ...before, scaleFactor, tasks: [] };
    }
    this.#conductor = conductor;
    steering.open();
    steering.enter(clock.step);
    for (const _ of session.workOffBacklog());
    return conductor;
  }
}
