/** A halo's totals, and the partial sums that they are made from, which travel between ranks as numbers. */
import { type IntVect, perAxis } from "../../../src/amr/index.ts";
import type { Peak } from "../leaves/peak.ts";

export interface Totals {
  readonly peak: Peak;
  /** How many leaf cells there are, of any level. */
  readonly cells: number;
  readonly volume: number;
  /** For each integrand, the sum of value times cell volume. */
  readonly sums: readonly number[];
  /**
   * The centroid of the volume, folded into the domain. Null along an axis on which the halo meets its own image, and
   * NaN where the input does not say where its cells are.
   */
  readonly center: readonly [number | null, number | null, number | null];
}

/** What one component adds to its halo's totals. */
export interface Part {
  readonly level: number;
  readonly cells: number;
  /** The sum of its cells' indices, counted from the domain's corner. */
  readonly indexSums: IntVect;
  /** Its periodic shift and winding bits, as in `Membership`. */
  readonly periods: IntVect;
  readonly winding: number;
  /** For each integrand, the packed `ExactSum` of its values. */
  readonly sums: readonly (readonly number[])[];
}

/** Reads a count, and then so many numbers. */
function listOf(next: () => number): number[] {
  const list: number[] = [];
  for (let count = next(); count > 0; count--) list.push(next());
  return list;
}

export function packed({ level, cells, indexSums, periods, winding, sums }: Part): number[] {
  return [level, cells, ...indexSums, ...periods, winding, sums.length, ...sums.flatMap((sum) => [sum.length, ...sum])];
}

export function unpacked(next: () => number): Part {
  return {
    level: next(),
    cells: next(),
    indexSums: perAxis(next),
    periods: perAxis(next),
    winding: next(),
    sums: Array.from({ length: next() }, () => listOf(next)),
  };
}
