/** The box arithmetic behind a `CopyPlan`. */
import { Box, type IntVect, intVect, perAxis } from "./box.ts";
import type { BoxArray } from "./box-array.ts";
import type { Geometry } from "./geometry.ts";
import type { Layout } from "./layout.ts";

/** Cell c of `region` in box `target` comes from cell c - shift of box `source`. */
export interface CopyRecord {
  readonly source: number;
  readonly target: number;
  readonly region: Box;
  readonly shift: IntVect;
}

export interface CopyPlanOptions {
  /** With a geometry, data also crosses its periodic faces. */
  readonly geometry?: Geometry;
  /** How many ghost cells are read from the source, and how many are written in the target. Default: none. */
  readonly sourceGhosts?: number | IntVect;
  readonly targetGhosts?: number | IntVect;
  /** @internal Source and target are the same data, so a box is not copied onto itself. */
  readonly inPlace?: boolean;
}

/** The order in which both ends of a message list their records. */
export const compareRecords = (a: CopyRecord, b: CopyRecord): number =>
  a.target - b.target ||
  a.source - b.source ||
  a.shift[2] - b.shift[2] ||
  a.shift[1] - b.shift[1] ||
  a.shift[0] - b.shift[0];

const UNSHIFTED: readonly IntVect[] = [[0, 0, 0]];

/** Finds the records of one box, from either end. */
export class RecordFinder {
  readonly #source: BoxArray;
  readonly #target: BoxArray;
  readonly #geometry: Geometry | undefined;
  readonly #sourceGhosts: IntVect;
  readonly #targetGhosts: IntVect;
  readonly #reach: IntVect;
  readonly #inPlace: boolean;

  constructor(source: Layout, target: Layout, options: CopyPlanOptions) {
    this.#source = source.boxes;
    this.#target = target.boxes;
    this.#geometry = options.geometry;
    this.#sourceGhosts = intVect(options.sourceGhosts ?? 0);
    this.#targetGhosts = intVect(options.targetGhosts ?? 0);
    this.#reach = perAxis((axis) => this.#sourceGhosts[axis] + this.#targetGhosts[axis]);
    this.#inPlace = options.inPlace ?? false;
  }

  /** The records that fill one target box, sorted. */
  into(to: number): CopyRecord[] {
    const records: CopyRecord[] = [];
    const reached = this.#target.get(to).grow(this.#reach);
    const shifts = this.#shiftsOf(reached);
    for (const back of shifts) {
      const shift: IntVect = [0 - back[0], 0 - back[1], 0 - back[2]];
      for (const from of this.#source.intersecting(reached.shift(back))) this.#add(records, from, to, shift);
    }
    return shifts.length > 1 ? records.sort(compareRecords) : records;
  }

  /** The records that read one source box, for the targets that are wanted. */
  outOf(from: number, wanted: (to: number) => boolean): CopyRecord[] {
    const records: CopyRecord[] = [];
    const reached = this.#source.get(from).grow(this.#reach);
    for (const shift of this.#shiftsOf(reached)) {
      for (const to of this.#target.intersecting(reached.shift(shift)))
        if (wanted(to)) this.#add(records, from, to, shift);
    }
    return records;
  }

  /** The periodic shifts that may bring a region onto some box. A box of faces can end one index past the domain. */
  #shiftsOf(region: Box): readonly IntVect[] {
    const geometry = this.#geometry;
    if (!geometry || geometry.domain.contains(region.grow(1))) return UNSHIFTED;
    return geometry.periodicShifts(region, geometry.domain.grow(1));
  }

  /** A plan has thousands of records, so the region is worked out with no boxes in between. */
  #add(records: CopyRecord[], from: number, to: number, shift: IntVect): void {
    if (this.#inPlace && from === to && shift[0] === 0 && shift[1] === 0 && shift[2] === 0) return;
    const sourceBox = this.#source.get(from);
    const wanted = this.#target.get(to);
    const read = this.#sourceGhosts;
    const written = this.#targetGhosts;
    const lo = (a: number): number => Math.max(wanted.lo[a] - written[a], sourceBox.lo[a] - read[a] + shift[a]);
    const hi = (a: number): number => Math.min(wanted.hi[a] + written[a], sourceBox.hi[a] + read[a] + shift[a]);
    const region = new Box([lo(0), lo(1), lo(2)], [hi(0), hi(1), hi(2)], wanted.type);
    records.push({ source: from, target: to, region, shift });
  }
}
