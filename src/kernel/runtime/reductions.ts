/** What can take an output in place of an array. None of these depends on the order of the cells. */
import { ExactSum } from "../../math/index.ts";
import type { ReductionKind } from "../compiler/manifest.ts";

/** Takes an output tile by tile, in place of storing it. */
export interface Reduction {
  addAll(values: Float64Array, start: number, end: number): void;
}

/** The greatest value of an output; NaN if any is. A zero is +0, since its sign would depend on which cell came first. */
export class Maximum implements Reduction {
  value = -Infinity;

  addAll(values: Float64Array, start: number, end: number): void {
    let most = this.value;
    for (let n = start; n < end; n++) if (!(values[n] <= most)) most = Math.max(most, values[n]);
    this.value = most + 0;
  }
}

/** The least, in the same way. */
export class Minimum implements Reduction {
  value = Infinity;

  addAll(values: Float64Array, start: number, end: number): void {
    let least = this.value;
    for (let n = start; n < end; n++) if (!(values[n] >= least)) least = Math.min(least, values[n]);
    this.value = least + 0;
  }
}

/** The class that may take what a kernel's accumulators hold, in place of the values that went into them. */
export const REDUCTIONS = {
  sum: ExactSum,
  min: Minimum,
  max: Maximum,
} as const satisfies Record<ReductionKind, new () => Reduction>;
