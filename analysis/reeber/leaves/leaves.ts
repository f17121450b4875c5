import { type Box, Geometry, type IntVect, perAxis, type Snapshot } from "../../../src/amr/index.ts";

/** A block of cells that no finer level covers. */
export interface Patch {
  readonly level: number;
  /** The index of the box that it is part of, and its index among that box's patches. */
  readonly box: number;
  readonly part: number;
  readonly region: Box;
  readonly owner: number;
}

/** Where a patch, moved by some periods of the domain, lies next to another. */
export interface Contact {
  readonly other: Patch;
  readonly periods: IntVect;
  /** The cells of the first patch, where they are, that come within one cell of the other. */
  readonly boundaryCells: Box;
}

/** A hierarchy as disjoint patches of leaf cells. It is all box arithmetic, and every rank can ask about any patch. */
export class Leaves {
  /** By level, periodic only where cells are to be joined. */
  readonly geometries: readonly Geometry[];
  readonly #snapshot: Snapshot;
  readonly #patches: Map<number, Patch[]>[];
  readonly #ratios: IntVect[][];

  constructor(snapshot: Snapshot, periodic: Geometry["periodic"]) {
    const { levels } = snapshot;
    this.geometries = levels.map(({ geometry: { domain, lo, hi } }) => new Geometry(domain, { lo, hi, periodic }));
    this.#snapshot = snapshot;
    this.#patches = levels.map(() => new Map());
    this.#ratios = levels.map((_, fine) => levels.map((_, coarse) => snapshot.ratio(fine, coarse)));
  }

  get hasUniformCells(): boolean {
    return this.#snapshot.hasUniformCells;
  }

  get finest(): number {
    return this.geometries.length - 1;
  }

  ratio(fine: number, coarse: number): IntVect {
    return this.#ratios[fine][coarse];
  }

  /** Each call for one box gives the same objects. */
  patchesOf(level: number, box: number): Patch[] {
    const known = this.#patches[level].get(box);
    if (known) return known;
    const { boxes, owners } = this.#snapshot.levels[level];
    const regions = this.#snapshot.leafRegions(level, boxes.get(box));
    const patches = regions.map((region, part) => ({ level, box, part, region, owner: owners.owner(box) }));
    this.#patches[level].set(box, patches);
    return patches;
  }

  /**
   * The contacts whose runs this patch is to send: all with coarser patches, and on its own level those with patches
   * that start after it. So every contact in the hierarchy is found from exactly one side.
   */
  contactsOf({ level, region }: Patch): Contact[] {
    const geometry = this.geometries[level];
    const contacts: Contact[] = [];
    for (const shift of geometry.periodicShifts(region.grow(1))) {
      const moved = region.shift(shift);
      const periods = perAxis((axis) => shift[axis] / geometry.domain.size[axis]);
      const back = perAxis((axis) => 0 - shift[axis]);
      for (const other of this.#near(moved.grow(1), level)) {
        if (other.level === level && compareCells(other.region.lo, moved.lo) <= 0) continue;
        const boundaryCells = other.region.refine(this.ratio(level, other.level)).grow(1).intersect(moved);
        if (!boundaryCells.isEmpty) contacts.push({ other, periods, boundaryCells: boundaryCells.shift(back) });
      }
    }
    return contacts;
  }

  /** The patches of the boxes, on a level and the coarser ones, that meet a region of that level. */
  #near(region: Box, level: number): Patch[] {
    const patches: Patch[] = [];
    for (let coarse = 0; coarse <= level; coarse++) {
      const boxes = this.#snapshot.levels[coarse].boxes.intersecting(region.coarsen(this.ratio(level, coarse)));
      for (const box of boxes) patches.push(...this.patchesOf(coarse, box));
    }
    return patches;
  }
}

/** C order, without forming an index that a deep hierarchy would push past 2^53. */
export const compareCells = (a: IntVect, b: IntVect): number => a[0] - b[0] || a[1] - b[1] || a[2] - b[2];
