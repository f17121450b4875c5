/** The totals of many halos, as numbers in one array. As objects they would take five times the memory. */
import type { Communicator } from "../../../src/comm/index.ts";
import type { Peak } from "../leaves/peak.ts";
import type { Totals } from "./parts.ts";

/** The offsets of a row's fields. The sums come last, as their number varies. */
const PEAK = 0;
const PEAK_CELL = 1;
const CELLS = 4;
const VOLUME = 5;
const CENTER = 6;
const SUMS = 9;

/** Stands for a centre that is null. One that is unknown is NaN. */
const NO_CENTER = Infinity;

export class TotalsList {
  readonly #width: number;
  #numbers: Float64Array<ArrayBuffer>;
  #length = 0;

  /** With room for `most` halos of so many sums. Room that stays empty takes no memory. */
  constructor(sums: number, most: number) {
    this.#width = SUMS + sums;
    this.#numbers = new Float64Array(this.#width * most);
  }

  static of(totals: readonly Totals[]): TotalsList {
    const list = new TotalsList(totals[0]?.sums.length ?? 0, totals.length);
    for (const one of totals) list.add(one);
    return list;
  }

  get length(): number {
    return this.#length;
  }

  add({ peak, cells, volume, center, sums }: Totals): void {
    const numbers = this.#numbers;
    const at = this.#width * this.#length++;
    numbers[at + PEAK] = peak.value;
    numbers[at + CELLS] = cells;
    numbers[at + VOLUME] = volume;
    for (let axis = 0; axis < 3; axis++) {
      numbers[at + PEAK_CELL + axis] = peak.cell[axis];
      numbers[at + CENTER + axis] = center[axis] ?? NO_CENTER;
    }
    for (let n = 0; n < sums.length; n++) numbers[at + SUMS + n] = sums[n];
  }

  at(row: number): Totals {
    const numbers = this.#numbers;
    const at = this.#width * row;
    const center = (axis: number): number | null =>
      numbers[at + CENTER + axis] === NO_CENTER ? null : numbers[at + CENTER + axis];
    const sums: number[] = [];
    for (let n = SUMS; n < this.#width; n++) sums.push(numbers[at + n]);
    return {
      peak: this.peakAt(row),
      cells: numbers[at + CELLS],
      volume: numbers[at + VOLUME],
      sums,
      center: [center(0), center(1), center(2)],
    };
  }

  peakAt(row: number): Peak {
    const numbers = this.#numbers;
    const at = this.#width * row;
    const cell = at + PEAK_CELL;
    return { value: numbers[at + PEAK], cell: [numbers[cell] | 0, numbers[cell + 1] | 0, numbers[cell + 2] | 0] };
  }

  /** The first sum. */
  massAt(row: number): number {
    return this.#numbers[this.#width * row + SUMS];
  }

  /** Collective. Rank 0 gets every rank's, in rank order. */
  gather(comm: Communicator): TotalsList | undefined {
    if (comm.size === 1) return this;
    const own = this.#numbers.subarray(0, this.#width * this.#length);
    const arrived = comm.exchange(new Map(comm.rank === 0 ? [] : [[0, own.slice()]]));
    if (comm.rank !== 0) return undefined;
    const parts = [own, ...arrived.values()];
    const all = new TotalsList(
      this.#width - SUMS,
      parts.reduce((rows, { length }) => rows + length / this.#width, 0),
    );
    for (const part of parts) {
      all.#numbers.set(part, this.#width * all.#length);
      all.#length += part.length / this.#width;
    }
    return all;
  }
}
