import type { Communicator } from "../../comm/index.ts";
import { InputError, SimulationError } from "../../errors.ts";
import { isChecking } from "../../kernel/index.ts";
import { Allocator } from "../grid/allocator.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { Layout } from "../grid/layout.ts";
import { MultiFab } from "../grid/multifab.ts";
import { findNonFinite } from "../grid/non-finite.ts";
import type { Snapshot } from "../snapshot/snapshot.ts";
import type { AmrLevel } from "./amr-level.ts";
import { Hierarchy } from "./hierarchy.ts";
import { snapshotOf } from "./level-snapshot.ts";
import { type AmrParameters, atLevel, type Refinement } from "./parameters.ts";
import { Profile } from "./profile.ts";
import { levelWork, type Workload } from "./regrid/workload.ts";
import type { Simulation } from "./simulation.ts";
import { chooseSubsteps, coarseStepOf, fixedSubsteps } from "./subcycling.ts";
import { fitTimeStep, type TimeStep } from "./time-step.ts";

/** All of a run's state that is not in its snapshot. With the snapshot, it is enough to go on to the same bits. */
export interface AmrClock {
  /** The last coarse step, and what it was before it was cut to land on a time. */
  readonly dt: number;
  readonly uncutDt: number;
  /** By level, up to the finest allowed: the steps taken, and those since the levels above were regridded. */
  readonly steps: readonly number[];
  readonly sinceRegrid: readonly number[];
  readonly scalars: Readonly<Record<string, number>>;
}

const UNWRITTEN_HINT =
  "; under --check, that is the value of a cell that advance did not set, or of a ghost cell that it did not fill";

interface CoarseStep extends TimeStep {
  readonly uncut: number;
  readonly substeps: readonly number[];
}

/** Owns a simulation's levels and its clock. Every method that changes them is collective. */
export class Amr {
  readonly comm: Communicator;
  readonly maxStep: number;
  readonly stopTime: number;
  readonly profile = new Profile();
  /** Numbers that belong to the state but to no cell, such as a floor chosen at step 0. The same on every rank. */
  readonly scalars = new Map<string, number>();
  /** @internal Steps are cut to land on these. */
  readonly landingTimes: readonly number[];
  /** @internal */
  readonly allocator = new Allocator();
  readonly #parameters: AmrParameters;
  readonly #simulation: Simulation;
  readonly #hierarchy: Hierarchy;
  #steps: number[];
  #sinceRegrid: number[];
  /** By level, the steps that it took for each step of the level below, during the last coarse step. */
  #substeps: readonly number[] = [];
  #time = 0;
  #dt = 0;
  /** The last step before it was cut to land on a time. The next may grow from this, not from the shorter one. */
  #uncutDt = 0;
  /** Kept between steps, so that a computed field is made once for all who ask. */
  #snapshot: Snapshot | undefined;

  /** Checks the parameters and makes level 0, but no data: call `init`. */
  constructor(comm: Communicator, parameters: AmrParameters, simulation: Simulation) {
    this.comm = comm;
    this.#parameters = parameters;
    this.#simulation = simulation;
    this.landingTimes = [parameters.landingTimes, simulation.plotTimes, simulation.analysisTimes].flatMap(
      (list) => list ?? [],
    );
    this.maxStep = parameters.maxStep ?? Infinity;
    this.stopTime = Math.min(parameters.stopTime ?? Infinity, simulation.stopTime ?? Infinity);
    const view = (): Snapshot => parameters.withDerived?.(this.#view()) ?? this.#view();
    this.#hierarchy = new Hierarchy(this, parameters, simulation, view);
    this.#steps = this.#hierarchy.rules.map(() => 0);
    this.#sinceRegrid = [...this.#steps];
    this.#hierarchy.create(0, [parameters.geometry.domain], 0);
    const names = this.snapshot().fields.map(({ name }) => name);
    const repeated = names.find((name, index) => names.indexOf(name) !== index);
    if (repeated !== undefined) throw new InputError(`the simulation declares the field "${repeated}" twice`);
  }

  /** Coarsest first. A regrid replaces those above level 0. */
  get levels(): readonly AmrLevel[] {
    return this.#hierarchy.levels;
  }

  /** @internal By level, the boxes that `maxGridSize` asks for, which the levels may have joined. */
  get cutLayouts(): readonly Layout[] {
    return this.#hierarchy.cut;
  }

  /** The finest level allowed. */
  get maxLevel(): number {
    return this.#hierarchy.rules.length - 1;
  }

  /** Coarse steps taken. */
  get step(): number {
    return this.#steps[0];
  }

  /** At the end of the last whole coarse step. */
  get time(): number {
    return this.#time;
  }

  /** The length of the last coarse step. */
  get dt(): number {
    return this.#dt;
  }

  get isFinished(): boolean {
    return this.step >= this.maxStep || this.#time >= this.stopTime;
  }

  /** @internal The components of all the states: what a checkpoint must hold. */
  get stateFields(): string[] {
    return this.levels[0].declared.states.flatMap((state) => state.new.components);
  }

  /** @internal The deck's choices, or else the simulation's. */
  get refinement(): Refinement {
    const defaults = this.#simulation.refinementDefaults?.(this);
    return {
      tagRules: this.#parameters.tagRules ?? defaults?.tagRules ?? this.#simulation.tagRules ?? [],
      regridInt: this.#parameters.regridInt ?? defaults?.regridInt ?? 2,
    };
  }

  /** That of any level up to the finest allowed, whether or not it exists now. */
  geometryOf(level: number): Geometry {
    return this.#hierarchy.rules[level].geometry;
  }

  /** @internal Whether saved levels could be this run's: they are, unless it has fixed grids and those differ. */
  allows(levels: readonly Layout[]): boolean {
    return this.#hierarchy.allows(levels.map(({ boxes }) => boxes));
  }

  /** @internal */
  get clock(): AmrClock {
    const steps = [...this.#steps];
    const sinceRegrid = [...this.#sinceRegrid];
    return { dt: this.#dt, uncutDt: this.#uncutDt, steps, sinceRegrid, scalars: Object.fromEntries(this.scalars) };
  }

  /** @internal The levels as they are now, for the cost model. */
  get workload(): Workload {
    const substeps = (level: number): number => (level === 0 ? 1 : (this.#substeps[level] ?? this.#ratio(level)));
    let steps = 1;
    return this.cutLayouts.map(({ boxes }, level) => {
      steps *= substeps(level);
      return levelWork(boxes, this.#hierarchy.rules[level], steps);
    });
  }

  /** Builds the levels with their initial data, and calls the simulation's `afterInit`. */
  init(): void {
    this.initData();
    this.#simulation.afterInit?.(this.snapshot(), this);
  }

  /** @internal The first half of `init`, which writes nothing, so a run can check its input before it touches a file. */
  initData(): void {
    this.profile.measure("initial data", () => this.#hierarchy.initialize());
    this.#finishStep();
  }

  /** @internal In place of `init`: goes on from a snapshot of the state fields and particles, on any boxes and ranks. */
  restore(saved: Snapshot, clock: AmrClock): void {
    const perLevel = (counts: readonly number[]): number[] =>
      this.#hierarchy.rules.map((_, level) => counts[level] ?? 0);
    this.#steps = perLevel(clock.steps);
    this.#sinceRegrid = perLevel(clock.sinceRegrid);
    this.#time = saved.time;
    this.#dt = clock.dt;
    this.#uncutDt = clock.uncutDt;
    for (const [name, value] of Object.entries(clock.scalars)) this.scalars.set(name, value);
    this.profile.measure("restart", () => this.#hierarchy.restore(saved));
    this.#finishStep();
  }

  /** The length that the next coarse step will have, unless a regrid comes first. */
  nextTimeStep(): number {
    return this.#chooseStep().dt;
  }

  /** Takes one step on level 0 and its substeps on the others, then calls the simulation's `afterCoarseTimeStep`. */
  coarseTimeStep(): void {
    this.#snapshot = undefined;
    this.#regridIfDue(0);
    const step = this.#chooseStep();
    this.#timeStep(0, step, step.substeps);
    this.#substeps = step.substeps;
    this.#time = step.end;
    this.#dt = step.dt;
    this.#uncutDt = step.uncut;
    this.#finishStep();
    this.profile.measure("hook", () => this.#simulation.afterCoarseTimeStep?.(this.snapshot(), this));
    this.comm.nextPhase();
    if (this.#hierarchy.placeNewcomers()) this.#snapshot = this.#view();
  }

  /** The current state, without a copy. It is good until the next step. */
  snapshot(): Snapshot {
    return this.#snapshot ?? this.#view();
  }

  #view(): Snapshot {
    const attributes = this.#simulation.attributes?.(this.#time) ?? {};
    return snapshotOf(this.levels, this.#steps, { time: this.#time, attributes });
  }

  /** Berger & Oliger's recursion: advance a level, let the finer ones catch up, then bring them into agreement. */
  #timeStep(index: number, { dt, end }: TimeStep, substeps: readonly number[]): void {
    const level = this.levels[index];
    const start = level.time;
    this.profile.measure("advance", () => {
      level.preTimeStep?.();
      level.beginStep(end);
      level.advance(start, dt, end);
      this.comm.nextPhase();
      for (const state of level.declared.states) state.endAdvance();
    });
    this.#steps[index]++;
    this.#sinceRegrid[index]++;
    if (level.finer) {
      // A level that has appeared since the step was chosen has no count yet. The refinement ratio keeps it stable.
      const count =
        substeps[index + 1] ??
        Math.max(this.#ratio(index + 1), fixedSubsteps(this.#parameters.subcycling ?? "Auto", index + 1, 1));
      for (let n = 1; n <= count; n++) {
        this.#regridIfDue(index + 1);
        this.#timeStep(index + 1, { dt: dt / count, end: n === count ? end : start + (n * dt) / count }, substeps);
      }
    }
    this.profile.measure("synchronise", () => {
      for (const state of level.finer?.declared.states ?? []) {
        state.reflux();
        state.averageDown();
      }
      this.#hierarchy.redistribute(index);
      level.postTimeStep?.();
      this.comm.nextPhase();
      for (const state of level.declared.states) state.endStep();
    });
  }

  #regridIfDue(base: number): void {
    const interval = atLevel(this.refinement.regridInt, base) ?? 0;
    if (!this.#hierarchy.adapts(base) || interval <= 0 || this.#sinceRegrid[base] < interval) return;
    this.profile.measure("regrid", () => this.#hierarchy.regrid(base));
    this.#sinceRegrid.fill(0, base);
  }

  #ratio(level: number): number {
    return Math.max(...this.#hierarchy.rules[level].ratio);
  }

  #chooseStep(): CoarseStep {
    const { initShrink = 1, changeMax = Infinity, cutoff = 0 } = this.#simulation.timeStep ?? {};
    const { subcycling = "Auto" } = this.#parameters;
    const estimates = this.profile.measure("time step", () => {
      const own = this.levels.map((level) => level.estimateTimeStep());
      this.comm.nextPhase();
      return this.comm.allReduce(own, (a, b) => a.map((dt, n) => Math.min(dt, b[n])));
    });
    const levelSteps = this.levels.map(({ boxes, level }) => ({
      dt: estimates[level],
      cells: boxes.numPoints,
      ratio: this.#ratio(level),
    }));
    const stable = coarseStepOf(levelSteps, chooseSubsteps(subcycling, levelSteps)).dt;
    const uncut = this.step === 0 ? initShrink * stable : Math.min(stable, changeMax * this.#uncutDt);
    const step = fitTimeStep(this.#time, uncut, this.landingTimes, this.stopTime);
    if (!(uncut >= cutoff && step.end > this.#time && step.end < Infinity)) {
      throw new SimulationError(
        `step ${this.step + 1}: cannot go on from t = ${this.#time} with a time step of ${uncut}`,
      );
    }
    return { ...step, uncut, substeps: chooseSubsteps(subcycling, levelSteps, Math.min(step.dt, uncut)) };
  }

  #finishStep(): void {
    this.#snapshot = this.#view();
    // Finest first, since averaging down spreads a fine level's fault to the coarser ones.
    for (const { level, declared } of this.levels.toReversed()) {
      const states = declared.states.map((state) => state.new);
      const known = declared.states.flatMap((state) => (state.isMarkedFinite ? state.new.components : []));
      const bad =
        states.length > 0 && this.profile.measure("checks", () => findNonFinite(MultiFab.join(states), known));
      if (!bad) continue;
      const place = `cell (${bad.cell.join(", ")})${this.levels.length > 1 ? ` of level ${level}` : ""}`;
      const hint = isChecking() && Number.isNaN(bad.value) ? UNWRITTEN_HINT : "";
      throw new SimulationError(`step ${this.step}: ${bad.component} is ${bad.value} in ${place}${hint}`);
    }
  }
}
