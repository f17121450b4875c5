import type { Communicator } from "../../comm/index.ts";
import type { BoxArray } from "../grid/box-array.ts";
import type { DistributionMap } from "../grid/distribution-map.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { Layout } from "../grid/layout.ts";
import { MultiFab, type MultiFabOptions } from "../grid/multifab.ts";
import { ParticleContainer } from "../particles/particle-container.ts";
import type { FieldInfo } from "../snapshot/snapshot.ts";
import type { Amr } from "./amr.ts";
import { StateData, type StateOptions } from "./state-data.ts";

export interface LevelContext extends Layout {
  readonly amr: Amr;
  readonly comm: Communicator;
  /** 0 is the coarsest. */
  readonly level: number;
  readonly geometry: Geometry;
  readonly time: number;
}

/** A field that the simulation computes when a plotfile or a task asks for it, such as a deposit of particles. */
export interface ComputedField extends FieldInfo {
  /** Collective. Gives one component on the level's layout. */
  compute(): MultiFab;
}

/**
 * The physics of one level. A subclass declares its data in its constructor or field initialisers, the same on every
 * level, and `Amr` calls its methods on every rank. A regrid or a restart makes new instances and gives them the
 * declared data, so whatever else they hold must follow from that.
 */
export abstract class AmrLevel implements LevelContext {
  readonly amr: Amr;
  readonly comm: Communicator;
  readonly level: number;
  readonly geometry: Geometry;
  readonly boxes: BoxArray;
  readonly owners: DistributionMap;
  /** @internal What the subclass has declared. */
  readonly declared = {
    states: [] as StateData[],
    computed: [] as ComputedField[],
    particles: new Map<string, ParticleContainer>(),
  };
  #time: number;

  constructor({ amr, comm, level, geometry, boxes, owners, time }: LevelContext) {
    this.amr = amr;
    this.comm = comm;
    this.level = level;
    this.geometry = geometry;
    this.boxes = boxes;
    this.owners = owners;
    this.#time = time;
  }

  /** That of its `new` data. With subcycling, a level lags the coarser ones until it has taken its substeps. */
  get time(): number {
    return this.#time;
  }

  get coarser(): this | undefined {
    return this.amr.levels[this.level - 1] as this | undefined;
  }

  get finer(): this | undefined {
    return this.amr.levels[this.level + 1] as this | undefined;
  }

  /**
   * Sets each state's `new` data at time 0. A finer level has been interpolated from the one below by then, and may
   * leave it at that. Particles are added on level 0 alone, and find their own level.
   */
  abstract initData(): void;

  /** The longest stable step for this rank's cells. `Amr` takes the least over the ranks. */
  abstract estimateTimeStep(): number;

  /** Sets each state's `new` data from its `old` data at `time`. `end` is `time + dt`, free of rounding error. */
  abstract advance(time: number, dt: number, end: number): void;

  /** Sets to 1 the cells to refine, beside those that the deck's rules pick. */
  tagCells?(tags: MultiFab): void;

  /** For load balancing: adds to each cell what it costs beyond a plain cell, which costs 1. */
  addWork?(work: MultiFab): void;

  /** Once all levels of step 0 exist and are averaged down; the finest level first. */
  postInit?(): void;

  /** Just before each step, when this level and all finer ones have their `new` data at the same time. */
  preTimeStep?(): void;

  /** After each step, once the finer levels have caught up, and are refluxed and averaged down. */
  postTimeStep?(): void;

  /** On each level above the one that regridded, whether or not its boxes changed. */
  postRegrid?(): void;

  /** After a restart, once every level has its data. `missing` names fields that the checkpoint lacked; they are zero. */
  postRestart?(missing: readonly string[]): void;

  defineState(options: StateOptions): StateData {
    const state = new StateData(this, options, this.amr.allocator);
    this.declared.states.push(state);
    return state;
  }

  defineComputed(name: string, compute: () => MultiFab, unit = ""): void {
    this.declared.computed.push({ name, unit, compute });
  }

  /** A species whose particles have these quantities beside x, y, z and id. They are redistributed after each step. */
  defineParticles(species: string, reals: readonly string[]): ParticleContainer {
    const particles = new ParticleContainer(this.comm, this.geometry, this.boxes, this.owners, reals);
    this.declared.particles.set(species, particles);
    return particles;
  }

  /** Scratch data on this level's boxes. */
  newMultiFab(options?: MultiFabOptions): MultiFab {
    return new MultiFab(this.comm, this.boxes, this.owners, options);
  }

  /** @internal */
  beginStep(end: number): void {
    this.#time = end;
    for (const state of this.declared.states) state.beginStep(end);
  }
}
