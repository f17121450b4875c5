import type { IntVect } from "../../../src/amr/index.ts";
import { compareCells } from "./leaves.ts";

export interface Peak {
  readonly value: number;
  /** The last, in C order, of the finest level's cells that the leaf covers, counted from the domain's corner. */
  readonly cell: IntVect;
}

/** Positive if `a` is the higher. Of equal values the later cell is, so only a peak and itself compare equal. */
export const comparePeaks = (a: Peak, b: Peak): number => a.value - b.value || compareCells(a.cell, b.cell);
