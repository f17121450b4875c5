/** "I own these boxes, I need those": the local redistribution of Marrinan et al., as a copy plan. */
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { Array3, type ReadonlyArray3 } from "./array3.ts";
import type { Box, IntVect } from "./box.ts";
import { BoxArray } from "./box-array.ts";
import { CopyPlan, type FabSet } from "./copy-plan.ts";
import { DistributionMap } from "./distribution-map.ts";
import { Fab } from "./fab.ts";
import type { Geometry } from "./geometry.ts";
import type { Layout } from "./layout.ts";

export interface RedistributionOptions {
  /** The boxes of cells whose values this rank has. No cell may be owned twice. */
  readonly owned: readonly Box[];
  /** Those whose values it wants. They may overlap each other, and those of other ranks. */
  readonly needed: readonly Box[];
  /** With this, boxes may reach across the domain's periodic faces. */
  readonly geometry?: Geometry;
}

/** The part of a caller's box that `shift` takes into the domain, as it lies there. */
interface Part {
  readonly box: Box;
  /** The index of the caller's box. */
  readonly parent: number;
  readonly shift: IntVect;
}

/** One end of the copy. The layout has every rank's parts, and `parts` has this rank's. */
interface Decomposition extends Layout {
  readonly parts: readonly Part[];
}

const COMPONENTS = ["value"];

/** Collective. A copy plan expects its boxes inside the domain, and none empty. */
function decompositionOf(comm: Communicator, boxes: readonly Box[], geometry: Geometry | undefined): Decomposition {
  const parts = boxes.flatMap((box, parent): Part[] => {
    if (box.isEmpty) return [];
    if (!geometry) return [{ box, parent, shift: [0, 0, 0] }];
    return geometry
      .periodicShifts(box)
      .map((shift) => ({ box: box.shift(shift).intersect(geometry.domain), parent, shift }))
      .filter((part) => !part.box.isEmpty);
  });
  const lists = comm.allGather([...new BoxArray(parts.map(({ box }) => box)).pack()]);
  return {
    parts,
    boxes: BoxArray.unpack(lists.flat()),
    owners: new DistributionMap(lists.flatMap((corners, rank) => Array<number>(corners.length / 6).fill(rank))),
  };
}

/** Moves values from the boxes that ranks have to the boxes that they want. Plan once, and run it for each field. */
export class Redistribution {
  readonly #comm: Communicator;
  readonly #owned: readonly Box[];
  readonly #needed: readonly Box[];
  readonly #source: Decomposition;
  readonly #target: Decomposition;
  readonly #plan: CopyPlan;

  /** Collective. A cell that is owned twice, or needed and owned by nobody, is an error on every rank. */
  constructor(comm: Communicator, { owned, needed, geometry }: RedistributionOptions) {
    this.#comm = comm;
    this.#owned = [...owned];
    this.#needed = [...needed];
    this.#source = decompositionOf(comm, owned, geometry);
    this.#target = decompositionOf(comm, needed, geometry);
    this.#plan = CopyPlan.between(this.#source, this.#target, comm.rank);
    comm.together(() => this.#check());
  }

  /**
   * Collective, with one message for each pair of ranks that have cells in common. `values` has an array for each owned
   * box, which may have ghost cells too. The result has a new one for each needed box, in their order.
   */
  run(values: readonly ReadonlyArray3[]): Array3[] {
    const owned = this.#owned;
    if (values.length !== owned.length) throw new RangeError(`${values.length} arrays for ${owned.length} owned boxes`);
    const short = owned.findIndex((box, n) => !box.isEmpty && !values[n].box.contains(box));
    if (short >= 0) throw new RangeError(`the array on ${values[short].box} does not cover its box ${owned[short]}`);
    const results = this.#needed.map((box) => new Array3(box));
    this.#plan.execute(this.#comm, this.#fabs(this.#source, values), this.#fabs(this.#target, results));
    return results;
  }

  /** A Fab for each part: a view of the caller's array, shifted as the part is. */
  #fabs({ owners, parts }: Decomposition, arrays: readonly ReadonlyArray3[]): FabSet {
    const [first] = owners.ownedBy(this.#comm.rank);
    const fabs = parts.map(({ box, parent, shift }, n) => {
      const view = new Array3(arrays[parent].box.shift(shift), arrays[parent].data);
      return new Fab(first + n, box, COMPONENTS, [view], true);
    });
    return { components: COMPONENTS, fab: (index) => fabs[index - first] };
  }

  #check(): void {
    const { rank } = this.#comm;
    const { boxes, owners } = this.#source;
    const needed = this.#needed;
    const notCells = [...this.#owned, ...needed].find(({ type }) => type.some(Boolean));
    if (notCells)
      throw new InputError(`the box ${notCells} of rank ${rank} is of faces or nodes; only cells can be moved`);
    for (const index of owners.ownedBy(rank)) {
      const box = boxes.get(index);
      const other = boxes.intersecting(box).find((found) => found !== index);
      if (other === undefined) continue;
      const shared = box.intersect(boxes.get(other));
      throw new InputError(`the cells ${shared} are owned twice, by rank ${rank} and by rank ${owners.owner(other)}`);
    }
    const missing = needed.map(({ numPoints }) => numPoints);
    const [first] = this.#target.owners.ownedBy(rank);
    for (const { target, region } of [this.#plan.local, ...this.#plan.receives.values()].flat())
      missing[this.#target.parts[target - first].parent] -= region.numPoints;
    const n = missing.findIndex((cells) => cells > 0);
    if (n >= 0) throw new InputError(`rank ${rank} needs ${needed[n]}, of which no rank owns ${missing[n]} cells`);
  }
}
