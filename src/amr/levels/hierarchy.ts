import type { Box } from "../grid/box.ts";
import { BoxArray } from "../grid/box-array.ts";
import { DistributionMap } from "../grid/distribution-map.ts";
import { joinBoxes } from "../grid/join-boxes.ts";
import type { Layout } from "../grid/layout.ts";
import type { MultiFab } from "../grid/multifab.ts";
import { checkAddedParticles } from "../particles/added-particles.ts";
import type { ParticleContainer } from "../particles/particle-container.ts";
import { redistribute } from "../particles/particle-exchange.ts";
import type { Snapshot } from "../snapshot/snapshot.ts";
import type { Amr } from "./amr.ts";
import type { AmrLevel } from "./amr-level.ts";
import type { AmrParameters } from "./parameters.ts";
import { chopRegion, DEFAULT_MAX_GRID_SIZE, type GridRules, gridRulesOf } from "./regrid/grid-rules.ts";
import { boxCosts } from "./regrid/load-balance.ts";
import { fixedRegions, newRegions } from "./regrid/new-grids.ts";
import { applyTagRule } from "./regrid/tagging.ts";
import type { Simulation } from "./simulation.ts";

/** A level whose boxes have not changed is rebalanced only if its busiest rank has this much more to do than it need. */
const WORTH_MOVING = 1.1;

/** Level 0's boxes and their owners, as a run on so many ranks will have them. */
export function firstLayout(parameters: AmrParameters, ranks: number): Layout {
  const [rules] = gridRulesOf(parameters);
  const boxes = chopRegion([rules.geometry.domain], rules, ranks);
  return { boxes, owners: DistributionMap.balanced(boxes, ranks, boxCosts(boxes, rules.geometry, [])) };
}

/** Makes, replaces and joins up a simulation's levels. Every method is collective. */
export class Hierarchy {
  readonly levels: AmrLevel[] = [];
  /** Each level's boxes as its rules cut them, before any are joined. */
  readonly cut: Layout[] = [];
  readonly rules: readonly GridRules[];
  readonly #amr: Amr;
  readonly #parameters: AmrParameters;
  readonly #simulation: Simulation;
  readonly #fixed: Box[][] | undefined;
  /** The current levels as a snapshot, for tagging rules to read. */
  readonly #view: () => Snapshot;

  constructor(amr: Amr, parameters: AmrParameters, simulation: Simulation, view: () => Snapshot) {
    this.rules = gridRulesOf(parameters);
    this.#amr = amr;
    this.#parameters = parameters;
    this.#simulation = simulation;
    this.#fixed = parameters.fixedGrids && fixedRegions(this.rules, parameters.fixedGrids);
    this.#view = view;
  }

  /** Whether regridding could change anything above a level. */
  adapts(base: number): boolean {
    return !this.#fixed && base < this.rules.length - 1;
  }

  allows(grids: readonly BoxArray[]): boolean {
    const fixed = this.#fixed?.map((region) => new BoxArray(region));
    const isSame = (a: BoxArray, b: BoxArray): boolean =>
      a.numPoints === b.numPoints && [...a].every((box) => b.complementIn(box).length === 0);
    return !fixed || (fixed.length === grids.length - 1 && fixed.every((boxes, n) => isSame(boxes, grids[n + 1])));
  }

  /** Puts a level without data in place of the one there is, unless `mayKeep` and that one would do as well. */
  create(level: number, region: Iterable<Box>, time: number, mayKeep = false): AmrLevel {
    const { comm } = this.#amr;
    const rules = this.rules[level];
    const old = this.levels.at(level);
    const { geometry } = rules;
    const boxes = chopRegion(region, rules, comm.size);
    const costs = boxCosts(boxes, geometry, level > 0 ? this.levels.slice(level - 1, level + 1) : []);
    const owners = DistributionMap.balanced(boxes, comm.size, costs);
    const before = this.cut.at(level);
    const wouldDo =
      before?.boxes.equals(boxes) && before.owners.greatestLoad(costs) <= WORTH_MOVING * owners.greatestLoad(costs);
    if (mayKeep && old && wouldDo) return old;
    // Between steps, a state's old data is of no use.
    for (const state of (mayKeep && old?.declared.states) || [])
      if (state.old !== state.new) state.old.free(this.#amr.allocator);
    this.cut[level] = { boxes, owners };
    const layout = this.#parameters.joinBoxes ? joinBoxes(this.cut[level], DEFAULT_MAX_GRID_SIZE) : this.cut[level];
    this.levels[level] = new this.#simulation.level({ amr: this.#amr, comm, level, geometry, ...layout, time });
    return this.levels[level];
  }

  /** Builds the levels of step 0. Each pass can add one; the last lets the finest tags shape the coarser grids. */
  initialize(): void {
    this.levels[0].initData();
    this.#amr.comm.nextPhase();
    this.redistribute(0);
    const passes = this.#fixed ? 1 : this.adapts(0) ? this.rules.length : 0;
    for (let pass = 0; pass < passes; pass++) {
      this.#replaceAbove(0, this.#fixed ?? this.#newRegions(0));
      for (const level of this.levels.slice(1)) level.initData();
      this.#amr.comm.nextPhase();
    }
    for (const level of this.levels.toReversed()) for (const state of level.declared.states) state.averageDown();
    for (const level of this.levels.toReversed()) level.postInit?.();
    this.#amr.comm.nextPhase();
    this.placeNewcomers();
  }

  regrid(base: number): void {
    this.#replaceAbove(base, this.#newRegions(base));
    for (const level of this.levels.slice(base + 1)) level.postRegrid?.();
    this.#amr.comm.nextPhase();
  }

  /** Takes the levels and their data from a snapshot of them on any boxes, as a checkpoint gives. */
  restore(saved: Snapshot): void {
    const missing = this.#amr.stateFields.filter((name) => !saved.fields.some((field) => field.name === name));
    saved.levels.forEach(({ boxes }, index) => {
      const level = this.create(index, boxes, saved.time);
      for (const { new: data } of level.declared.states) {
        for (const name of data.components.filter((component) => !missing.includes(component))) {
          data.select([name]).parallelCopy(saved.field(name, index));
          saved.release();
        }
      }
    });
    const all = (species: string): ParticleContainer[] =>
      saved.levels.map((_, index) => saved.particles(species, index));
    this.redistribute(0, all);
    for (const level of this.levels) level.postRestart?.(missing);
    this.#amr.comm.nextPhase();
  }

  /** Moves each particle of the levels from `base` up, and each of `others`, to the finest of them that covers it. */
  redistribute(base: number, others: (species: string) => readonly ParticleContainer[] = () => []): void {
    for (const species of this.levels[0].declared.particles.keys()) {
      redistribute(containersOf(this.levels.slice(base), species), others(species));
    }
  }

  /** Places and checks the particles that any rank has added since the last time, and says whether there were any. */
  placeNewcomers(): boolean {
    const species = [...this.levels[0].declared.particles.keys()];
    const hasAny = species.some((name) => containersOf(this.levels, name).some(({ hasAdditions }) => hasAdditions));
    if (species.length === 0 || this.#amr.comm.max(Number(hasAny)) === 0) return false;
    this.redistribute(0);
    for (const name of species) checkAddedParticles(name, containersOf(this.levels, name));
    return true;
  }

  #newRegions(base: number): Box[][] {
    const rules = this.#amr.refinement.tagRules;
    const snapshot = this.#view();
    const tagsOn = (level: number): MultiFab => {
      const tags = this.levels[level].newMultiFab();
      for (const rule of rules) applyTagRule(rule, snapshot, level, tags);
      this.levels[level].tagCells?.(tags);
      this.#amr.comm.nextPhase();
      return tags;
    };
    const request = { base, baseBoxes: this.levels[base].boxes, finest: this.levels.length - 1, tagsOn };
    return newRegions(this.#amr.comm, this.rules, this.#parameters, request);
  }

  /** A new level takes the old one's data where the two overlap, and interpolates the rest from the level below. */
  #replaceAbove(base: number, regions: readonly Box[][]): void {
    const before = [...this.levels];
    const retired: AmrLevel[] = before.slice(base + 1 + regions.length);
    regions.forEach((region, n) => {
      const index = base + 1 + n;
      const old = before.at(base + 1 + n);
      const level = this.create(index, region, before[base].time, true);
      if (level === old) return;
      for (const [position, state] of level.declared.states.entries()) state.fillFrom(old?.declared.states[position]);
      if (old) retired.push(old);
    });
    this.cut.length = this.levels.length = base + 1 + regions.length;
    if (retired.length > 0) this.#amr.allocator.trim();
    for (const state of retired.flatMap((level) => level.declared.states)) state.new.free(this.#amr.allocator);
    this.redistribute(base, (species) => containersOf(retired, species));
  }
}

const containersOf = (levels: readonly AmrLevel[], species: string): ParticleContainer[] =>
  levels.map((level) => level.declared.particles.get(species) as ParticleContainer);
