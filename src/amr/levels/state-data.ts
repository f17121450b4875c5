import type { Communicator } from "../../comm/index.ts";
import { SimulationError } from "../../errors.ts";
import { isChecking, poison } from "../../kernel/index.ts";
import type { Allocator } from "../grid/allocator.ts";
import type { ReadonlyArray3 } from "../grid/array3.ts";
import type { BoundaryRule } from "../grid/boundary.ts";
import { AXES, type IntVect, intVect } from "../grid/box.ts";
import { BoxArray } from "../grid/box-array.ts";
import { ratioBetween } from "../grid/coverage.ts";
import type { Geometry } from "../grid/geometry.ts";
import { type Layout, memoize } from "../grid/layout.ts";
import { MultiFab } from "../grid/multifab.ts";
import type { FieldInfo } from "../snapshot/snapshot.ts";
import { averageDown } from "./coarse-fine/averaging.ts";
import { fillPatch, type PatchSource } from "./coarse-fine/fill-patch.ts";
import { FluxRegister } from "./coarse-fine/flux-register.ts";
import { interpolateInTime } from "./time-interpolation.kernel.ts";
import { plantSentinels, type UnsetCell } from "./unset-cells.ts";

export interface StateOptions {
  /** The names under which plotfiles and analyses see the components. */
  readonly components: readonly string[];
  /** By component name. */
  readonly units?: Readonly<Record<string, string>>;
  readonly ghosts?: number | IntVect;
  /** For faces of the domain that are not periodic. Default: outflow. */
  readonly boundary?: BoundaryRule;
  /** 1 for data that is updated in place, so that `old` and `new` are the same. Default 2. */
  readonly timeLevels?: 1 | 2;
  /** Whether `advance` gives its fluxes to `addFlux`, so that what crosses between levels is conserved. */
  readonly reflux?: boolean;
  /** Where the fluxes carry not a component but its product with a factor, such as a(t) times momentum: the factors. */
  readonly weights?: (time: number) => readonly number[];
}

/** What a state needs to know of the `AmrLevel` that declares it. */
interface StateOwner extends Layout {
  readonly comm: Communicator;
  readonly level: number;
  readonly geometry: Geometry;
  readonly time: number;
  readonly coarser: StateOwner | undefined;
  readonly finer: StateOwner | undefined;
  readonly declared: { readonly states: readonly StateData[] };
}

/**
 * Evolved data at the start and the end of a level's current step. The framework owns it, and so can regrid it,
 * average it down, write it out and restart from it.
 */
export class StateData {
  readonly fields: readonly FieldInfo[];
  /**
   * @internal Set by the last pass of a step, if it has seen this rank's valid cells of `new` to be finite. The check
   * after the step then need not read them again. Whatever changes the data here takes the mark away.
   */
  isMarkedFinite = false;
  readonly #level: StateOwner;
  /** Among the level's states. The same state on another level has the same position. */
  readonly #position: number;
  readonly #options: StateOptions;
  #old: MultiFab;
  #new: MultiFab;
  #interpolated: MultiFab | undefined;
  #oldTime: number;
  #newTime: number;
  /** The boxes and axes whose fluxes `addFlux` has had in this step, each as 3 * box + axis. */
  readonly #fluxesGiven = new Set<number>();
  readonly #fluxes: MultiFab[] = [];
  #findUnset: (() => UnsetCell | undefined) | undefined;
  #unset: UnsetCell | undefined;

  /** @internal `AmrLevel.defineState` makes it. */
  constructor(level: StateOwner, options: StateOptions, allocator: Allocator) {
    this.fields = options.components.map((name) => ({ name, unit: options.units?.[name] ?? "" }));
    this.#level = level;
    this.#position = level.declared.states.length;
    this.#options = options;
    this.#new = MultiFab.allocate(allocator, level, options);
    this.#old = options.timeLevels === 1 ? this.#new : MultiFab.allocate(allocator, level, options);
    this.#oldTime = level.time;
    this.#newTime = level.time;
  }

  /** The data at the start of the step. It has meaning only during one. */
  get old(): MultiFab {
    return this.#old;
  }

  /** The latest data. `advance` must set every valid cell of it. */
  get new(): MultiFab {
    return this.#new;
  }

  get oldTime(): number {
    return this.#oldTime;
  }

  get newTime(): number {
    return this.#newTime;
  }

  /** Whether `addFlux` has any use for fluxes. On a single level they need not be kept. */
  get wantsFluxes(): boolean {
    return Boolean(this.#options.reflux && (this.#coarser || this.#finer));
  }

  /** The valid cells at a time within the step, linear between its ends. The result is borrowed until the next call. */
  at(asked: number): MultiFab {
    const time = this.#snapped(asked);
    if (time === this.#newTime) return this.#new;
    if (!(time >= this.#oldTime && time < this.#newTime)) {
      throw new RangeError(`there is data from t = ${this.#oldTime} to ${this.#newTime}, but not at ${time}`);
    }
    if (time === this.#oldTime || this.#old === this.#new) return this.#old;
    const fraction = (time - this.#oldTime) / (this.#newTime - this.#oldTime);
    this.#interpolated ??= this.#new.like();
    for (const fab of this.#interpolated.localFabs()) {
      const from = this.#old.fab(fab.index);
      const to = this.#new.fab(fab.index);
      for (const n of this.fields.keys()) {
        const read = { from: from.read(n), to: to.read(n) };
        interpolateInTime.run(fab.box, { uniforms: { fraction }, read, write: { mix: fab.write(n) } });
      }
    }
    return this.#interpolated;
  }

  /**
   * Collective. The data at a time within the step, with its ghost cells filled: from other boxes, from the boundary
   * conditions, and from coarser levels by conservative limited interpolation in space and linear in time.
   */
  fillPatch(time: number, ghosts: number | IntVect = this.#new.ghosts): MultiFab {
    const data = this.at(time);
    const own = { geometry: this.#level.geometry, boxes: data.boxes, data: () => data };
    this.#fill(data, own, this.#snapped(time), ghosts);
    return data;
  }

  /**
   * Takes the fluxes of each component through a box's faces normal to an axis. `scale`, usually dt, turns them into
   * amounts per unit area. Call it once a step for each box, and each axis that is over one cell thick.
   */
  addFlux(box: number, axis: number, fluxes: readonly ReadonlyArray3[], scale: number | readonly number[]): void {
    if (!this.wantsFluxes) return;
    const faces = this.#new.fab(box).box.faces(axis);
    if (fluxes.length !== this.fields.length || fluxes.some((flux) => !flux.box.contains(faces))) {
      throw new RangeError(
        `addFlux needs an array for each of ${this.#names}, on the faces ${faces} that box.faces(${axis}) gives`,
      );
    }
    this.#fluxesGiven.add(3 * box + axis);
    const scales = typeof scale === "number" ? fluxes.map(() => scale) : scale;
    this.#register?.addFine(box, axis, fluxes, scales);
    const finer = this.#finer;
    if (finer) finer.#register?.addCoarse(box, axis, fluxes, scales);
  }

  /** Room for the fluxes of all components through the faces normal to an axis. It is the same in every step. */
  fluxes(axis: number): MultiFab {
    this.#fluxes[axis] ??= this.#new.faces(axis);
    return this.#fluxes[axis];
  }

  /** `addFlux` for every box, from data on the faces normal to one axis, such as `fluxes(axis)`. */
  addFluxes(fluxes: MultiFab, scale: number | readonly number[]): void {
    const type = fluxes.boxes.get(0).type;
    const axis = type.indexOf(1);
    if (axis < 0 || axis !== type.lastIndexOf(1))
      throw new RangeError("addFluxes needs data on the faces normal to one axis, as fluxes(axis) gives");
    if (!this.wantsFluxes) return;
    for (const fab of fluxes.localFabs()) {
      const arrays = this.fields.map(({ name }) => fab.read(name));
      this.addFlux(fab.index, axis, arrays, scale);
    }
  }

  /** @internal The latest data becomes the old. */
  beginStep(newTime: number): void {
    [this.#old, this.#new] = [this.#new, this.#old];
    this.#oldTime = this.#newTime;
    this.#newTime = newTime;
    this.#fluxesGiven.clear();
    this.isMarkedFinite = false;
    if (isChecking()) this.#poison();
    else if (this.#old !== this.#new) this.#findUnset = plantSentinels(this.#new, this.#old);
  }

  /** @internal Refuses an `advance` that has left out a flux, without which the levels' sum would drift. */
  endAdvance(): void {
    this.#unset = this.#findUnset?.();
    const { geometry, level } = this.#level;
    const axes = this.wantsFluxes ? AXES.filter((axis) => geometry.domain.size[axis] > 1) : [];
    for (const { index, box } of this.#new.localFabs()) {
      const axis = axes.find((each) => !this.#fluxesGiven.has(3 * index + each));
      if (axis === undefined) continue;
      throw new SimulationError(
        `${this.#names} is declared with reflux: true, but advance did not call addFlux for axis ${axis} of the box ` +
          `${box} on level ${level}; call it for every box, or addFluxes, along every axis that is over one cell thick`,
      );
    }
  }

  /** @internal Refuses a step that has left a cell with the value of the step before last. */
  endStep(): void {
    const unset = this.#unset;
    if (!unset || unset.isSetNow()) return;
    throw new SimulationError(
      `advance did not set ${unset.component} in cell (${unset.cell.join(", ")}) of level ${this.#level.level}; ` +
        "set every valid cell of new, or declare data that is constant or updated in place with timeLevels: 1",
    );
  }

  /** @internal Collective. Sets a new level's data from that of the level it replaces, and from those below. */
  fillFrom(replaced: StateData | undefined): void {
    const own = {
      geometry: this.#level.geometry,
      boxes: replaced?.new.boxes ?? new BoxArray([]),
      data: () => replaced?.new,
    };
    this.#fill(this.#new, own, this.#newTime, 0);
    this.isMarkedFinite = false;
  }

  /** @internal Collective. Corrects the level below for this one's fluxes, once this one has caught up with it. */
  reflux(): void {
    const weights = this.#options.weights?.(this.#newTime) ?? this.fields.map(() => 1);
    const coarser = this.#coarser;
    if (!coarser) return;
    this.#register?.reflux(coarser.new, weights);
    coarser.isMarkedFinite = false;
  }

  /** @internal Collective. Replaces the cells of the level below that this one covers. */
  averageDown(): void {
    const coarser = this.#coarser;
    if (!coarser) return;
    averageDown(this.#new, coarser.new, ratioBetween(this.#level.geometry, coarser.#level.geometry));
    coarser.isMarkedFinite = false;
  }

  /** Puts NaN in all that the step has yet to write, ghost cells too, so that what is read too early shows. */
  #poison(): void {
    for (const data of [...(this.#old === this.#new ? [] : [this.#new]), ...this.#fluxes.flat()]) {
      for (const fab of data.localFabs()) for (const array of Object.values(fab.writeAll())) poison(array.data);
    }
  }

  get #names(): string {
    return this.#new.components.join(", ");
  }

  /** A time that is within rounding error of either end of the step, as `time + dt` may be, becomes that end. */
  #snapped(time: number): number {
    const slack = 8 * Number.EPSILON * Math.max(Math.abs(this.#oldTime), Math.abs(this.#newTime));
    if (time === this.#oldTime) return time;
    return [this.#newTime, this.#oldTime].find((end) => Math.abs(time - end) <= slack) ?? time;
  }

  get #coarser(): StateData | undefined {
    return this.#level.coarser?.declared.states[this.#position];
  }

  get #finer(): StateData | undefined {
    return this.#level.finer?.declared.states[this.#position];
  }

  /** The flux register between this level and the one below. It is empty whenever either may be regridded. */
  get #register(): FluxRegister | undefined {
    const coarser = this.#coarser;
    if (!coarser || !this.#options.reflux) return undefined;
    const { geometry } = coarser.#level;
    const make = (): FluxRegister =>
      new FluxRegister(coarser.new, this.#new, geometry, ratioBetween(this.#level.geometry, geometry));
    return memoize([this, coarser], "flux register", make);
  }

  #fill(target: MultiFab, own: PatchSource, time: number, ghosts: number | IntVect): void {
    const sources = [own];
    for (let level = this.#level.coarser; level; level = level.coarser) {
      const state = level.declared.states[this.#position];
      sources.unshift({ geometry: level.geometry, boxes: level.boxes, data: () => state.at(time) });
    }
    fillPatch(target, sources, {
      ghosts: intVect(ghosts),
      boundary: this.#options.boundary ?? (() => "outflow"),
      time,
    });
  }
}
