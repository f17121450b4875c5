/** Steering, as the simulation's ranks see it. Rank 0 takes requests at the end of a step, and tells the others. */
import { existsSync, readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { Amr } from "../../amr/index.ts";
import type { Communicator, ServiceClient } from "../../comm/index.ts";
import { InputError, messageOf } from "../../errors.ts";
import type { Split, SteeredSchedule, Task } from "../../scheduler/index.ts";
import { LEDGER_FILE, readLedger } from "../../sidecar/index.ts";
import type { Settings } from "../../task/index.ts";
import {
  describeEntry,
  readSteeringLog,
  STEERING_FORMAT,
  STEERING_LOG,
  type SteeringEntry,
  type SteeringRequest,
  settingsAt,
} from "../log.ts";
import { FLAG, STEERING } from "../protocol.ts";
import { answerRequest, type Refusal, type Reply, readRequest, requestsIn } from "../requests.ts";
import type { SteerableParameters } from "./parameters.ts";
import { tryOut } from "./trial.ts";
import { RequestValidator, type Steerables, settingsAfter } from "./validator.ts";

export interface SteeringOptions {
  readonly comm: Communicator;
  readonly service: ServiceClient;
  readonly tasks: readonly Task[];
  readonly outDir: string;
  /** An `Amr`, or what stands for one under the adaptor. */
  readonly simulation: Pick<Amr, "step" | "scalars" | "snapshot" | "maxLevel"> & {
    readonly levels: readonly unknown[];
  };
  readonly parameters: SteerableParameters;
  /** The groups of sidecars, to which a task may be moved. */
  readonly split: Split;
  /** The log of another run, to be followed. */
  readonly replay: string | undefined;
  /** A run that goes on in its folder, after a restart or a resize, takes up the log that is there. */
  readonly goesOn: boolean;
  say(text: string): void;
}

/** What all ranks are to do now. */
export interface SteeringActions {
  readonly checkpoint: boolean;
  readonly stop: boolean;
  /** Whether to stay at this step, and ask again. */
  readonly hold: boolean;
}

/** A paused run looks this often for a signal, or for the end of its time. */
const PAUSE_MS = 100;

/** Pauses, checkpoints and stops change no bit, so a replay leaves them out. */
const changesIn = (entries: readonly SteeringEntry[]): SteeringEntry[] =>
  entries.flatMap(({ format, step, set, analyze }) => (set || analyze ? [{ format, step, set, analyze }] : []));

/** The constructor is collective, checks what is to be replayed, and writes nothing. */
export class Steering implements SteeredSchedule {
  readonly #options: SteeringOptions;
  /** The changes, in order of step, with those still to come. The same on every rank, and only ever added to. */
  readonly #entries: SteeringEntry[];
  /** Those of the first `count` entries. */
  #inForce: { readonly count: number; readonly settings: Settings } = { count: 0, settings: {} };
  /** Of a replay, until they are in this run's own log. */
  #unlogged: readonly SteeringEntry[];
  /** Requests that were taken, and whose files could not be removed. */
  readonly #unanswered = new Set<string>();
  #flags: Int32Array = new Int32Array(3);
  /** The number of entries whose parameters have been set. */
  #applied = 0;
  #furthest: number | undefined;
  /** On rank 0: the number of levels when the controls, and so the ranges of levels, were last published. */
  #publishedLevels: number | undefined;

  constructor(options: SteeringOptions) {
    this.#options = options;
    options.parameters.bind(options.simulation.scalars);
    const { own, replayed } = options.comm.fromRoot(() => this.#readLogs(options.goesOn));
    this.#entries = [...own, ...replayed];
    this.#unlogged = replayed;
  }

  /** Whether rank 0 has requests to take, or is paused. This is all that an ordinary step costs. */
  get hasRequests(): boolean {
    return Atomics.load(this.#flags, FLAG.requests) + Atomics.load(this.#flags, FLAG.paused) > 0;
  }

  /** The step of the first change that has yet to be entered. */
  get nextChange(): number {
    return this.#entries[this.#applied]?.step ?? Infinity;
  }

  settingsAt(step: number): Settings {
    const count = this.#entries.findLastIndex((entry) => entry.step <= step) + 1;
    if (count !== this.#inForce.count) this.#inForce = { count, settings: settingsAt(this.#entries, step) };
    return this.#inForce.settings;
  }

  requested(first: number, last: number): string[] {
    return this.#entries.flatMap(({ step, analyze = [] }) => (first <= step && step <= last ? analyze : []));
  }

  /** Once the queue is open. */
  open(): void {
    if (this.#options.comm.rank !== 0) return;
    const path = join(this.#options.outDir, STEERING_LOG);
    if (existsSync(path)) truncateSync(path, readFileSync(path).lastIndexOf("\n") + 1);
    if (this.#unlogged.length > 0) this.#options.service.call(STEERING).append(this.#unlogged);
    this.#unlogged = [];
    this.#flags = this.#options.service.call(STEERING).watch();
    this.#publish();
  }

  /** Before a step is computed, gives the simulation's parameters the values that they have in it. */
  enter(step: number): void {
    const entries = this.#entries;
    while (entries[this.#applied]?.step <= step) this.#options.parameters.apply(entries[this.#applied++].set ?? {});
    if (this.#publishedLevels !== undefined && this.#publishedLevels !== this.#levels) this.#publish();
  }

  /** On rank 0 of a paused run, waits a while for a request. Gives the milliseconds that went by. */
  waitForRequest(): number {
    const start = performance.now();
    if (Atomics.load(this.#flags, FLAG.paused) === 1) Atomics.wait(this.#flags, FLAG.requests, 0, PAUSE_MS);
    return performance.now() - start;
  }

  /** Collective. */
  takeRequests(): SteeringActions {
    const { comm } = this.#options;
    const taken: SteeringEntry[] = [];
    const replies = new Map<string, Reply>();
    for (const path of comm.broadcast(comm.rank === 0 ? this.#waitingRequests() : undefined)) {
      const verdict = this.#validate(path);
      const outcome = comm.broadcast(comm.rank === 0 ? this.#log(path, verdict) : undefined);
      if (!outcome) continue;
      replies.set(path, "refusal" in outcome ? outcome : { step: outcome.step });
      if ("refusal" in outcome) continue;
      taken.push(outcome);
      this.#entries.push(...changesIn([outcome]));
    }
    if (comm.rank === 0) this.#answer(replies);
    return {
      checkpoint: taken.some(({ checkpoint }) => checkpoint),
      stop: taken.some(({ stop }) => stop),
      hold: comm.broadcast(comm.rank === 0 ? this.#isHeld : undefined),
    };
  }

  /** A step's products never change, so a paused run goes on to the step that it has been asked to analyse. */
  get #isHeld(): boolean {
    return (
      Atomics.load(this.#flags, FLAG.paused) === 1 &&
      Atomics.load(this.#flags, FLAG.awaitedStep) <= this.#options.simulation.step
    );
  }

  /** The hierarchy, if Boxcar has it. An adapted simulation offers only the data that is due. */
  get #hierarchy(): Amr | undefined {
    return this.#options.simulation instanceof Amr ? this.#options.simulation : undefined;
  }

  get #levels(): number {
    return this.#options.simulation.levels.length;
  }

  #waitingRequests(): string[] {
    const wasCalled = Atomics.exchange(this.#flags, FLAG.requests, 0) === 1;
    return wasCalled ? requestsIn(this.#options.outDir).filter((path) => !this.#unanswered.has(path)) : [];
  }

  /** Collective. The request as it is to be logged, or why it is refused. */
  #validate(path: string): SteeringRequest | Refusal {
    const { comm } = this.#options;
    const before = settingsAt(this.#entries, Infinity);
    const validate = (): SteeringRequest | Refusal => {
      try {
        return this.#validator().approve(readRequest(path), before);
      } catch (error) {
        return { refusal: messageOf(error) };
      }
    };
    const verdict = comm.broadcast(comm.rank === 0 ? validate() : undefined);
    const amr = this.#hierarchy;
    if ("refusal" in verdict || !verdict.set || !amr) return verdict;
    const change = { before, after: settingsAfter(before, verdict.set) };
    const { tasks, outDir } = this.#options;
    const refusal = amr.profile.measure("analysis", () => tryOut(change, tasks, amr.snapshot(), outDir), "trial");
    return refusal === undefined ? verdict : { refusal };
  }

  /** On rank 0. Logs a request that is approved, unless its sender has withdrawn it meanwhile. */
  #log(path: string, verdict: SteeringRequest | Refusal): SteeringEntry | Refusal | undefined {
    if (!existsSync(path)) return undefined;
    if ("refusal" in verdict) {
      this.#options.say(`a steering request is refused: ${verdict.refusal}`);
      return verdict;
    }
    const step = verdict.set || verdict.analyze ? this.#firstOpenStep() : this.#options.simulation.step + 1;
    const entry = { format: STEERING_FORMAT, step, ...verdict, at: new Date().toISOString() };
    this.#options.service.call(STEERING).append([entry]);
    if (verdict.pause !== undefined) Atomics.store(this.#flags, FLAG.paused, Number(verdict.pause));
    if (verdict.analyze) Atomics.store(this.#flags, FLAG.awaitedStep, step);
    this.#options.say(`steered: ${describeEntry(entry)}`);
    return entry;
  }

  /** On rank 0. The controls come first, so that whoever has a reply finds the new values. */
  #answer(replies: ReadonlyMap<string, Reply>): void {
    if (replies.size > 0) this.#publish();
    for (const [path, reply] of replies) {
      try {
        answerRequest(path, reply);
      } catch (error) {
        this.#unanswered.add(path);
        this.#options.say(`warning: ${messageOf(error)}`);
      }
    }
  }

  /** Steps that are computed again after a crash, or replayed, must come out as they did, so a change waits for them. */
  #firstOpenStep(): number {
    return Math.max(this.#options.simulation.step + 1, this.#furthestStep() + 1, this.#entries.at(-1)?.step ?? 0);
  }

  /** That any task has had, when this is first asked. */
  #furthestStep(): number {
    const ledger = this.#furthest === undefined ? readLedger(join(this.#options.outDir, LEDGER_FILE)) : [];
    this.#furthest ??= ledger.reduce((most, { step }) => Math.max(most, step), 0);
    return this.#furthest;
  }

  #readLogs(goesOn: boolean): Record<"own" | "replayed", SteeringEntry[]> {
    const { outDir, replay } = this.#options;
    const own = goesOn ? changesIn(readSteeringLog(join(outDir, STEERING_LOG))) : [];
    const replayed = replay === undefined ? [] : this.#readReplay(replay);
    if (replayed.every((entry, n) => JSON.stringify(entry) === JSON.stringify(own[n]))) return { own, replayed: [] };
    if (!goesOn || (own.length === 0 && this.#furthestStep() < replayed[0].step)) return { own, replayed };
    throw new InputError(`the run in ${outDir} was not steered as ${replay} says; restart it without --replay`);
  }

  #readReplay(given: string): SteeringEntry[] {
    if (!existsSync(given)) throw new InputError(`--replay ${given}: there is no such steering log or run's folder`);
    const path = existsSync(join(given, "run.json")) ? join(given, STEERING_LOG) : given;
    // Where a task runs changes no bit, so a replay may have fewer sidecars than the run had. Its levels may come later.
    const validator = this.#validator({ isServed: () => true, finestLevel: this.#options.simulation.maxLevel });
    const replayed: SteeringEntry[] = [];
    for (const { format, step, ...request } of changesIn(readSteeringLog(path)).sort((a, b) => a.step - b.step)) {
      try {
        replayed.push(...changesIn([{ format, step, ...validator.approve(request, settingsAt(replayed, Infinity)) }]));
      } catch (error) {
        throw new InputError(`${path}, at step ${step}: ${messageOf(error)}`);
      }
    }
    return replayed;
  }

  #validator(overrides: Partial<Steerables> = {}): RequestValidator {
    return new RequestValidator({
      tasks: this.#options.tasks,
      parameters: this.#options.parameters,
      snapshot: this.#options.simulation.snapshot(),
      finestLevel: this.#levels - 1,
      isServed: (group) => this.#options.split.groups.has(group),
      ...overrides,
    });
  }

  #publish(): void {
    const inherited = { format: STEERING_FORMAT, step: 0, set: this.#options.parameters.steered };
    const controls = this.#validator().controls(settingsAt([inherited, ...this.#entries], Infinity));
    this.#publishedLevels = this.#levels;
    this.#options.service.call(STEERING).publish(controls);
  }
}
