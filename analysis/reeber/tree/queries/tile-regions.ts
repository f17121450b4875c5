/** Which halos and subhalos a tile's cells are in, from the tile's nodes alone. */
import { type IntVect, perAxis } from "../../../../src/amr/index.ts";
import { PARENT, PEAK, ROW, SADDLE, TURNS, topAt } from "../nodes.ts";

/** One way to cut the tree. Thresholds are values of the field. */
export interface Cut {
  readonly boundaryValue: number;
  readonly peakValue: number;
  /** Whether a peak within a halo has a subhalo. If so, must any higher peak with a lower saddle. Default: none has. */
  readonly standsOut?: (peak: number, saddle: number) => boolean;
}

/** A halo or subhalo, as seen from some of a tile's cells. */
export interface Place {
  /** Among the places of this tile. */
  readonly number: number;
  /** The row of its peak. */
  readonly node: number;
  /** The periods of the domain by which to move those cells, so that they lie in one piece with the peak. */
  readonly turns: IntVect;
  /** A subhalo's cells are above this. For a halo it is -Infinity. */
  readonly saddle: number;
  /** That which holds a subhalo. */
  readonly outer: Place | undefined;
}

export class Places {
  readonly list: Place[] = [];
  readonly #rows: Float64Array;
  readonly #cut: Cut;
  readonly #known = new Map<string, Place>();
  readonly #byLabel: (Place | null | undefined)[];

  constructor(rows: Float64Array, maxima: number, cut: Cut) {
    this.#rows = rows;
    this.#cut = cut;
    this.#byLabel = new Array(maxima).fill(undefined);
  }

  /** Of the maximum with this label: the innermost place, or null if its halo is not kept. Lower cells may be further out. */
  of(label: number): Place | null {
    if (this.#byLabel[label] === undefined) this.#byLabel[label] = this.#find(label);
    return this.#byLabel[label];
  }

  #find(label: number): Place | null {
    const rows = this.#rows;
    const { boundaryValue, peakValue, standsOut } = this.#cut;
    const top = topAt(rows, label, boundaryValue);
    if (rows[ROW * top + PEAK] < peakValue) return null;
    const chain: Omit<Place, "number" | "outer">[] = [];
    let turns: IntVect = [0, 0, 0];
    // A subhalo lies strictly above its saddle, so it does not hold what reaches it only at that same value.
    for (let node = label, reached = rows[ROW * label + PEAK]; node !== top; node = rows[ROW * node + PARENT]) {
      const row = ROW * node;
      const before = turns;
      const saddle = rows[row + SADDLE];
      if (saddle < reached && standsOut?.(rows[row + PEAK], saddle)) chain.push({ node, turns, saddle });
      turns = perAxis((axis) => before[axis] + rows[row + TURNS + axis]);
      reached = saddle;
    }
    const halo = this.#place({ node: top, turns, saddle: -Infinity }, undefined);
    return chain.reduceRight((outer: Place, inner) => this.#place(inner, outer), halo);
  }

  #place({ node, turns, saddle }: Omit<Place, "number" | "outer">, outer: Place | undefined): Place {
    const key = `${node} ${turns[0]} ${turns[1]} ${turns[2]}`;
    const place = this.#known.get(key) ?? { number: this.list.length, node, turns, saddle, outer };
    if (place.number === this.list.length) this.#known.set(key, this.list[this.list.push(place) - 1]);
    return place;
  }
}
