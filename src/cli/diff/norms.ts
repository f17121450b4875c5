/** The norm of a difference, with the same bits on any number of ranks. */
import { type Communicator, ExactSum } from "../../comm/index.ts";

export type Norm = "max" | "1" | "2";

export interface Difference {
  /** ||A - B||. */
  readonly absolute: number;
  /** ||A - B|| / ||A||. */
  readonly relative: number;
  /** The values that are not equal. */
  readonly differing: number;
  /** Those of them where either is NaN or infinite. They are left out of the norms. */
  readonly nonFinite: number;
}

/** Values of A and of B, side by side, and the weight of each if they differ. Those of no weight are left out. */
export type Pair = readonly [Float64Array, Float64Array, Float64Array?];

interface Metric {
  readonly norm: Norm;
  /** Of each value in a sum, beside any of its own: a cell's volume. */
  readonly weight: number;
  /** If the values wrap round, as periodic coordinates do, after how much. */
  readonly period?: number;
}

function distance(a: number, b: number, period: number): number {
  const apart = Math.abs(a - b);
  return apart < period ? Math.min(apart, period - apart) : apart;
}

/** Collective. The same NaN or infinity on both sides is no difference. */
export function differenceOf(
  comm: Communicator,
  pairs: readonly Pair[],
  { norm, weight, period = 0 }: Metric,
): Difference {
  let gap = 0;
  let size = 0;
  let differing = 0;
  let nonFinite = 0;
  for (const [first, second, weights] of pairs) {
    for (let n = 0; n < first.length; n++) {
      if (weights?.[n] === 0) continue;
      const a = first[n];
      const b = second[n];
      if (Number.isFinite(a) && Number.isFinite(b)) {
        size = Math.max(size, Math.abs(a));
        if (a === b) continue;
        gap = Math.max(gap, distance(a, b, period));
        differing++;
      } else if (!Object.is(a, b)) nonFinite++;
    }
  }
  [differing, nonFinite] = comm.sumEach([differing + nonFinite, nonFinite]);
  gap = comm.max(gap);
  size = comm.max(size);
  if (gap === 0) return { absolute: 0, relative: 0, differing, nonFinite };
  if (norm === "max" || gap === Infinity) return { absolute: gap, relative: gap / size, differing, nonFinite };

  // Terms are divided by the largest, so that their squares neither overflow nor vanish.
  const gaps = new ExactSum();
  const sizes = new ExactSum();
  for (const [first, second, weights] of pairs) {
    for (let n = 0; n < first.length; n++) {
      const own = weights ? weights[n] : 1;
      if (!(own > 0 && Number.isFinite(first[n]) && Number.isFinite(second[n]))) continue;
      const apart = distance(first[n], second[n], period) / gap;
      const value = size > 0 ? Math.abs(first[n]) / size : 0;
      gaps.add(own * (norm === "2" ? apart * apart : apart));
      sizes.add(own * (norm === "2" ? value * value : value));
    }
  }
  const root = norm === "2" ? Math.sqrt : (sum: number): number => sum;
  const [gapSum, sizeSum] = comm.sumEach([gaps, sizes]);
  return {
    absolute: gap * root(gapSum * weight),
    relative: (gap / size) * root(gapSum / sizeSum),
    differing,
    nonFinite,
  };
}
