/** Which halos and subhalos a tile's cells are in, from the tile's nodes alone. */
import { type IntVect, perAxis } from "../../../../src/amr/index.ts";
import { PARENT, PEAK, PERIODS, ROW, SADDLE, topAt } from "../nodes.ts";

/** One way to cut the tree. Thresholds are values of the field. */
export interface Cut {
  readonly boundaryValue: number;
  readonly peakValue: number;
  /** Whether a peak within a halo has a subhalo. If so, must any higher peak with a lower saddle. Default: none has. */
  readonly isProminent?: (peak: number, saddle: number) => boolean;
}

/** A halo or subhalo, as seen from some of a tile's cells. */
export interface TileRegion {
  /** Among the regions of this tile. */
  readonly number: number;
  /** The row of its peak. */
  readonly node: number;
  /** The periods of the domain by which to move those cells, so that they lie in one piece with the peak. */
  readonly periods: IntVect;
  /** A subhalo's cells are above this. For a halo it is -Infinity. */
  readonly saddle: number;
  /** That which holds a subhalo. */
  readonly outer: TileRegion | undefined;
}

export class TileRegions {
  readonly list: TileRegion[] = [];
  readonly #rows: Float64Array;
  readonly #cut: Cut;
  readonly #known = new Map<string, TileRegion>();
  readonly #byLabel: (TileRegion | null | undefined)[];

  constructor(rows: Float64Array, maxima: number, cut: Cut) {
    this.#rows = rows;
    this.#cut = cut;
    this.#byLabel = new Array(maxima).fill(undefined);
  }

  /**
   * The innermost region that holds the maximum with this label, or null if its halo is not kept. Lower cells with the
   * same label may lie only in an outer one.
   */
  of(label: number): TileRegion | null {
    if (this.#byLabel[label] === undefined) this.#byLabel[label] = this.#find(label);
    return this.#byLabel[label];
  }

  #find(label: number): TileRegion | null {
    const rows = this.#rows;
    const { boundaryValue, peakValue, isProminent } = this.#cut;
    const top = topAt(rows, label, boundaryValue);
    if (rows[ROW * top + PEAK] < peakValue) return null;
    const chain: Omit<TileRegion, "number" | "outer">[] = [];
    let periods: IntVect = [0, 0, 0];
    // A subhalo lies strictly above its saddle, so it does not hold what reaches it only at that same value.
    for (let node = label, reached = rows[ROW * label + PEAK]; node !== top; node = rows[ROW * node + PARENT]) {
      const row = ROW * node;
      const before = periods;
      const saddle = rows[row + SADDLE];
      if (saddle < reached && isProminent?.(rows[row + PEAK], saddle)) chain.push({ node, periods, saddle });
      periods = perAxis((axis) => before[axis] + rows[row + PERIODS + axis]);
      reached = saddle;
    }
    const halo = this.#region({ node: top, periods, saddle: -Infinity }, undefined);
    return chain.reduceRight((outer: TileRegion, inner) => this.#region(inner, outer), halo);
  }

  #region({ node, periods, saddle }: Omit<TileRegion, "number" | "outer">, outer: TileRegion | undefined): TileRegion {
    const key = `${node} ${periods[0]} ${periods[1]} ${periods[2]}`;
    const known = this.#known.get(key);
    if (known) return known;
    const region = { number: this.list.length, node, periods, saddle, outer };
    this.list.push(region);
    this.#known.set(key, region);
    return region;
  }
}
