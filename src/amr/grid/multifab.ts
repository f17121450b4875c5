import { type Communicator, ExactSum } from "../../comm/index.ts";
import { type Kernel, Maximum, Minimum, type Reduction } from "../../kernel/index.ts";
import { type Allocator, DEFAULT_ALLOCATOR } from "./allocator.ts";
import { Array3 } from "./array3.ts";
import { type Box, type IntVect, intVect, perAxis } from "./box.ts";
import type { BoxArray } from "./box-array.ts";
import { type CopyMode, CopyPlan, type CopyPlanOptions } from "./copy-plan.ts";
import type { DistributionMap } from "./distribution-map.ts";
import { type Component, Fab, positionOf } from "./fab.ts";
import type { Geometry } from "./geometry.ts";
import { type Layout, memoize } from "./layout.ts";
import { fieldMax, fieldMin, fieldSum } from "./reductions.kernel.ts";

export interface MultiFabOptions {
  /** Their names, or how many there are. Default 1. */
  readonly components?: number | readonly string[];
  readonly ghosts?: number | IntVect;
}

/** Arrays that a MultiFab is to use in place of new ones. */
interface SharedArrays {
  readonly arrays: (index: number) => readonly Array3[];
  readonly writable: boolean;
}

const newArrays = (box: Box, count: number, allocator = DEFAULT_ALLOCATOR): Array3[] =>
  Array.from({ length: count }, () => new Array3(box, allocator.allocate(box.numPoints)));

/** One level's data: a `Fab` per box, each held by the rank that owns the box. New data is zero. */
export class MultiFab implements Layout {
  readonly comm: Communicator;
  readonly boxes: BoxArray;
  readonly owners: DistributionMap;
  readonly components: readonly string[];
  readonly ghosts: IntVect;
  readonly #fabs = new Map<number, Fab>();
  readonly #writable: boolean;

  constructor(comm: Communicator, boxes: BoxArray, owners: DistributionMap, options?: MultiFabOptions);
  /** @internal */
  constructor(
    comm: Communicator,
    boxes: BoxArray,
    owners: DistributionMap,
    options: MultiFabOptions,
    shared: SharedArrays,
  );
  constructor(
    comm: Communicator,
    boxes: BoxArray,
    owners: DistributionMap,
    { components = 1, ghosts = 0 }: MultiFabOptions = {},
    shared?: SharedArrays,
  ) {
    if (owners.length !== boxes.length) throw new RangeError(`${owners.length} owners for ${boxes.length} boxes`);
    this.comm = comm;
    this.boxes = boxes;
    this.owners = owners;
    this.components =
      typeof components === "number" ? Array.from({ length: components }, (_, n) => `${n}`) : components;
    this.ghosts = intVect(ghosts);
    this.#writable = shared?.writable ?? true;
    for (const index of owners.ownedBy(comm.rank)) {
      const box = boxes.get(index);
      const arrays = shared?.arrays(index) ?? newArrays(box.grow(ghosts), this.components.length);
      this.#fabs.set(index, new Fab(index, box, this.components, arrays, this.#writable));
    }
  }

  /** The components of several MultiFabs on one layout as one, sharing their data, so that they travel together. */
  static join(parts: readonly MultiFab[]): MultiFab {
    const [{ comm, boxes, owners }] = parts;
    const components = parts.flatMap((part) => part.components);
    const ghosts = perAxis((axis) => Math.min(...parts.map((part) => part.ghosts[axis])));
    const arrays = (index: number): Array3[] => parts.flatMap((part) => part.#arrays(index, part.components));
    const writable = parts.every((part) => part.#writable);
    return new MultiFab(comm, boxes, owners, { components, ghosts }, { arrays, writable });
  }

  /** @internal Zeroed data that `free` can give back. */
  static allocate(
    allocator: Allocator,
    { comm, boxes, owners }: Layout & { readonly comm: Communicator },
    options: MultiFabOptions & { readonly components: readonly string[] },
  ): MultiFab {
    const arrays = (index: number): Array3[] =>
      newArrays(boxes.get(index).grow(options.ghosts ?? 0), options.components.length, allocator);
    return new MultiFab(comm, boxes, owners, options, { arrays, writable: true });
  }

  /** @internal For data from `allocate` that nobody will use again. */
  free(allocator: Allocator): void {
    for (const fab of this.localFabs()) {
      for (const component of this.components.keys()) allocator.free(fab.write(component).data);
    }
  }

  /** This rank's Fabs, in order of index. */
  localFabs(): Iterable<Fab> {
    return this.#fabs.values();
  }

  /** The Fab of a box that this rank owns. */
  fab(index: number): Fab {
    const fab = this.#fabs.get(index);
    if (!fab) throw new RangeError(`rank ${this.comm.rank} does not own box ${index}`);
    return fab;
  }

  /** New, zeroed data on the same layout. */
  like(options: MultiFabOptions = this): MultiFab {
    return new MultiFab(this.comm, this.boxes, this.owners, options);
  }

  /**
   * New, zeroed data on the faces normal to an axis. Face i is the low face of cell i, and two boxes that touch each
   * hold the faces between them. By default it has the same components, and no ghosts.
   */
  faces(axis: number, { components = this.components, ghosts }: MultiFabOptions = {}): MultiFab {
    if (axis !== 0 && axis !== 1 && axis !== 2) throw new RangeError(`an axis is 0, 1 or 2, not ${axis}`);
    const boxes = memoize([this.boxes], `faces ${axis}`, () => this.boxes.map((box) => box.faces(axis)));
    return new MultiFab(this.comm, boxes, this.owners, { components, ghosts });
  }

  /** Some components, sharing their data with this MultiFab, optionally under other names. */
  select(components: readonly Component[], names?: readonly string[]): MultiFab {
    const options = {
      components: names ?? components.map((component) => this.components[positionOf(component, this.components)]),
      ghosts: this.ghosts,
    };
    const arrays = (index: number): Array3[] => this.#arrays(index, components);
    return new MultiFab(this.comm, this.boxes, this.owners, options, { arrays, writable: this.#writable });
  }

  /** The same data, closed to writing, on a communicator with the same ranks. Its ghost cells are not to be read. */
  readOnly(comm = this.comm): MultiFab {
    const arrays = (index: number): Array3[] => this.#arrays(index, [...this.components.keys()]);
    return new MultiFab(comm, this.boxes, this.owners, { components: this.components }, { arrays, writable: false });
  }

  /** Sets every cell, ghosts included. */
  fill(value: number): void {
    for (const fab of this.localFabs()) {
      for (const n of this.components.keys()) fab.write(n).fill(value);
    }
  }

  /** Sets each valid cell of a component from its index. */
  setEach(value: (i: number, j: number, k: number) => number, component: Component = 0): void {
    for (const fab of this.localFabs()) {
      const array = fab.write(component);
      fab.box.forEachCell((i, j, k) => array.set(i, j, k, value(i, j, k)));
    }
  }

  /** Collective. Fills the ghost cells that lie over valid cells, across the geometry's periodic faces too. */
  fillBoundary(geometry: Geometry, ghosts: number | IntVect = this.ghosts): void {
    this.parallelCopy(this, { geometry, targetGhosts: ghosts, inPlace: true });
  }

  /** Collective. Adds each ghost cell to the valid cell that it lies over. */
  sumBoundary(geometry: Geometry): void {
    this.parallelCopy(this, { geometry, sourceGhosts: this.ghosts, inPlace: true, mode: "add" });
  }

  /** Collective. Takes every component from a MultiFab on any layout, wherever the two overlap. */
  parallelCopy(source: MultiFab, options: CopyPlanOptions & { readonly mode?: CopyMode } = {}): void {
    const fits = (wanted: number | IntVect = 0, { ghosts }: MultiFab): boolean =>
      intVect(wanted).every((cells, axis) => cells <= ghosts[axis]);
    if (!fits(options.sourceGhosts, source) || !fits(options.targetGhosts, this)) {
      throw new RangeError("a copy asks for more ghost cells than its MultiFab has");
    }
    CopyPlan.between(source, this, this.comm.rank, options).execute(this.comm, source, this, options.mode);
  }

  /** Collective. The exact sum over valid cells, rounded once: the same for any boxes and ranks. */
  sum(component: Component = 0): number {
    if (this.boxes.length > 0 && this.boxes.get(0).type.includes(1))
      throw new RangeError("a sum over faces or nodes would count twice those that two boxes share; sum over cells");
    return this.comm.sum(this.#reduce(fieldSum, component, new ExactSum()));
  }

  /** Collective. Over valid cells. */
  min(component: Component = 0): number {
    return this.comm.allReduce(this.#reduce(fieldMin, component, new Minimum()).value, Math.min);
  }

  /** Collective. Over valid cells. */
  max(component: Component = 0): number {
    return this.comm.allReduce(this.#reduce(fieldMax, component, new Maximum()).value, Math.max);
  }

  #reduce<Total extends Reduction>(kernel: Kernel<never>, component: Component, total: Total): Total {
    for (const fab of this.localFabs())
      kernel.run(fab.box, { uniforms: {}, read: { value: fab.read(component) }, write: { value: total } });
    return total;
  }

  #arrays(index: number, components: readonly Component[]): Array3[] {
    return components.map((component) => this.fab(index).read(component) as Array3);
  }
}
