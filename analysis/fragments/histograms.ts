/** Counts of fragments, in bins that are the same at every step. */
import { exp10, log10 } from "../../src/kernel/index.ts";
import type { Fragment } from "./catalog.ts";

export interface Histogram {
  /** One more than there are counts. A bin has its lower edge and not its upper one. */
  readonly edges: readonly number[];
  readonly counts: readonly number[];
}

const BY_DECADE = ["mass", "volume", "area", "speed"] as const;
const SPHERICITY_BINS = 20;

/** From the first bin with a fragment to the last. Values that are not positive and finite are left out. */
export function fragmentHistograms(
  fragments: readonly Fragment[],
  binsPerDecade = 5,
): Record<(typeof BY_DECADE)[number] | "sphericity", Histogram> {
  const of = (quantity: (typeof BY_DECADE)[number]): Histogram =>
    histogram(
      fragments.map((fragment) => fragment[quantity]),
      (bin) => exp10(bin / binsPerDecade),
      (value) => binsPerDecade * log10(value),
    );
  const sphericity = histogram(
    fragments.map((fragment) => fragment.sphericity),
    (bin) => bin / SPHERICITY_BINS,
    (value) => value * SPHERICITY_BINS,
  );
  return { mass: of("mass"), volume: of("volume"), area: of("area"), speed: of("speed"), sphericity };
}

/** `placeOf` is the inverse of `edge` but for rounding, so the edges have the last word. */
function histogram(
  values: readonly number[],
  edge: (bin: number) => number,
  binOf: (value: number) => number,
): Histogram {
  const bins = values
    .filter((value) => value > 0 && value < Infinity)
    .map((value) => {
      const nearest = Math.round(binOf(value));
      return value < edge(nearest) ? nearest - 1 : nearest;
    });
  if (bins.length === 0) return { edges: [], counts: [] };
  const [first, last] = [Math.min, Math.max].map((end) => bins.reduce((a, b) => end(a, b)));
  const counts = Array<number>(last - first + 1).fill(0);
  for (const bin of bins) counts[bin - first]++;
  return { edges: Array.from({ length: counts.length + 1 }, (_, n) => edge(first + n)), counts };
}
