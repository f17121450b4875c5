import type { IntVect } from "../../../src/amr/index.ts";
import type { Leaves, Patch } from "../leaves/leaves.ts";
import type { Peak } from "../leaves/peak.ts";
import { CELLS, COMPONENT_DOUBLES, HIGH, INDEX_SUMS, J, K, LOW, NEXT, PEAK, PEAK_I } from "./records.ts";
import type { Runs } from "./runs.ts";

/** What the components of one patch share. */
export interface ComponentRecords {
  readonly patch: Patch;
  readonly runs: Runs;
  /** The patch's corner, counted from the domain's. */
  readonly corner: IntVect;
  /** Two views of the same records. */
  readonly doubles: Float64Array;
  readonly words: Int32Array;
}

/** A connected set of cells within one patch: a halo, or a piece of one. */
export class Component {
  readonly #records: ComponentRecords;
  /** Where its record starts, in doubles. */
  readonly #at: number;

  constructor(records: ComponentRecords, index: number) {
    this.#records = records;
    this.#at = COMPONENT_DOUBLES * index;
  }

  get patch(): Patch {
    return this.#records.patch;
  }

  get runs(): Runs {
    return this.#records.runs;
  }

  /** Which of `runs` it is made of. */
  get members(): number[] {
    const { runs, words } = this.#records;
    const members: number[] = [];
    for (let run = words[2 * this.#at + NEXT]; run >= 0; run = runs.next(run)) members.push(run);
    return members;
  }

  get cells(): number {
    return this.#records.words[2 * this.#at + CELLS];
  }

  get highest(): number {
    return this.#records.doubles[this.#at + PEAK];
  }

  /** The sum of its cells' indices, counted from the domain's corner. */
  get indexSums(): IntVect {
    const { doubles, corner } = this.#records;
    const { cells } = this;
    const at = this.#at + INDEX_SUMS;
    return [doubles[at] + cells * corner[0], doubles[at + 1] + cells * corner[1], doubles[at + 2] + cells * corner[2]];
  }

  /** The exact sum of its values as a packed `ExactSum`, unless that takes more than two doubles. */
  get sum(): number[] | undefined {
    const { doubles } = this.#records;
    return Number.isNaN(doubles[this.#at + LOW]) ? undefined : [doubles[this.#at + HIGH], doubles[this.#at + LOW]];
  }

  peakIn(leaves: Leaves): Peak {
    const { patch, corner, words } = this.#records;
    const ratio = leaves.ratio(leaves.finest, patch.level);
    const last = (field: number, axis: number): number =>
      (words[2 * this.#at + field] + corner[axis] + 1) * ratio[axis] - 1;
    return { value: this.highest, cell: [last(PEAK_I, 0), last(J, 1), last(K, 2)] };
  }
}
