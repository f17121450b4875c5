import { z } from "zod";
import {
  forEachLeafRowOf,
  requireScale,
  type Snapshot,
  summarize,
  sumOverLevels,
  totalVolume,
} from "../../src/amr/index.ts";
import { checkOptions, defaultField } from "../../src/task/index.ts";
import { BinnedSums } from "./binned-sums.ts";
import { type BinChoices, type Bins, checkBinChoices, chooseBins } from "./bins.ts";
import { fieldOption } from "./options.ts";
import { massFieldOf, requireMass, weightOptions, weightsOf } from "./weights.ts";

export const pdfOptions = z.object({
  field: fieldOption,
  bins: z.number().int().min(1).max(100_000).default(100).describe("the number of bins"),
  min: z.number().optional().describe("the lowest edge, as a value and not its logarithm (default: the least value)"),
  max: z.number().optional().describe("the highest edge (default: the greatest value)"),
  log: z
    .boolean()
    .optional()
    .describe("space the edges logarithmically (default: if nothing is negative and the range is over two decades)"),
  relative: z.boolean().default(false).describe("divide the field by its mean"),
  ...weightOptions.shape,
});

export type PdfOptions = z.input<typeof pdfOptions>;

/** The words that every PDF carries, so that its numbers can be read without the manual. */
const definitions = (weight: string): Record<"bins" | "cells" | "pdf", string> => ({
  bins: "[low, high), the last one closed",
  cells: `those that no finer level covers; counts are of cells, and all else is weighted by ${weight}`,
  pdf: `${weight} in the bin / (${weight} in all bins * (high - low)), also for logarithmic bins`,
});

export type PdfConventions = ReturnType<typeof definitions> & {
  readonly field: string;
  readonly log: boolean;
  readonly relative: boolean;
  readonly weight: "volume" | "mass";
  readonly massField?: string;
  /** Of the field's finite cells, in its own unit. */
  readonly fieldMean: number;
  /** Of the binned value; empty if it is relative, or unknown. */
  readonly unit: string;
};

/** Each array has an entry per bin, and `edges` one more. */
export interface Pdf {
  readonly conventions: PdfConventions;
  readonly edges: number[];
  readonly count: number[];
  /** Of the whole domain. */
  readonly volumeFraction: number[];
  /** If weighted by mass: of that in all cells that are finite. */
  readonly massFraction?: number[];
  /** NaN if every bin is empty. */
  readonly pdf: number[];
  /** The mean value in each bin; NaN in an empty one. */
  readonly mean: number[];
  /** How many cells are in no bin. */
  readonly below: number;
  readonly above: number;
  readonly nonFinite: number;
}

/** Collective. The distribution of a field's values over the volume or the mass, on every rank. */
export function pdf(snapshot: Snapshot, options: PdfOptions = {}): Pdf {
  const { field = defaultField(snapshot), relative, ...choices } = checkOptions(pdfOptions, options);
  const { weight } = choices;
  const massField = massFieldOf(snapshot, field, choices);
  if (massField) requireMass(snapshot, massField);
  const { bins, divisor, fieldMean } = binsFor(snapshot, field, relative, choices);
  const { count, volume, mass, allMass, integral, outside } = histogram(snapshot, field, massField, divisor, bins);
  const { edges, log } = bins;
  const weights = mass ?? volume;
  const inBins = weights.reduce((sum, part) => sum + part);
  const wholeVolume = snapshot.hasUniformCells ? snapshot.geometry.domain.numPoints : totalVolume(snapshot);
  const unit = relative ? "" : snapshot.unitOf(field);
  return {
    conventions: {
      field,
      log,
      relative,
      weight,
      ...(massField && { massField }),
      fieldMean,
      unit,
      ...definitions(weight),
    },
    edges: [...edges],
    count,
    volumeFraction: volume.map((part) => part / wholeVolume),
    ...(mass && { massFraction: mass.map((part) => part / allMass) }),
    pdf: weights.map((part, bin) => part / inBins / (edges[bin + 1] - edges[bin])),
    mean: weights.map((part, bin) => integral[bin] / part),
    ...outside,
  };
}

/** Collective. Bins for a field over `divisor`, which is its mean if `relative`, and else 1. */
export function binsFor(
  snapshot: Snapshot,
  field: string,
  relative: boolean,
  choices: BinChoices,
): { bins: Bins; divisor: number; fieldMean: number } {
  checkBinChoices(choices);
  const summary = summarize(snapshot, field);
  const { min, max, minPositive, mean: fieldMean } = summary;
  if (relative)
    requireScale(snapshot.attributes, field, summary, "the values in a PDF", 'take a PDF without "relative"');
  const divisor = relative ? fieldMean : 1;
  const bins = chooseBins(choices, { min: min / divisor, max: max / divisor, minPositive: minPositive / divisor });
  return { bins, divisor, fieldMean };
}

/** Volumes are as `sumOverLevels` gives them, and masses are densities times those. */
interface Histogram {
  readonly count: number[];
  readonly volume: number[];
  readonly mass: number[] | undefined;
  /** That below and above the bins included. */
  readonly allMass: number;
  /** Of the value, over the volume or the mass. */
  readonly integral: number[];
  readonly outside: Pick<Pdf, "below" | "above" | "nonFinite">;
}

/** Collective. Each level is summed exactly, and only then weighted. */
function histogram(
  snapshot: Snapshot,
  field: string,
  massField: string | undefined,
  divisor: number,
  bins: Bins,
): Histogram {
  const { comm, levels } = snapshot;
  const { edges } = bins;
  const last = edges.length - 1;
  const tallies = levels.map(() => new BinnedSums(last));
  // One more bin takes the mass outside the range.
  const masses = massField ? levels.map(() => new BinnedSums(last + 1)) : [];
  const volumes = snapshot.hasUniformCells ? [] : levels.map(() => new BinnedSums(last));
  const outside = new Float64Array(3);
  forEachLeafRowOf(snapshot, massField ? [field, massField] : [field], ([values, densities], level, cellVolumes) => {
    const weights = weightsOf(densities, cellVolumes);
    const tally = tallies[level];
    const low = edges[0];
    const high = edges[last];
    for (let n = 0; n < values.length; n++) {
      const value = values[n] / divisor;
      const weight = weights ? weights[n] : 1;
      let bin = last;
      if (value >= low && value <= high && weight * 0 === 0) {
        bin = bins.indexOf(value);
        tally.add(bin, weight * value);
        if (cellVolumes) volumes[level].add(bin, cellVolumes[n]);
      } else if (values[n] * 0 * weight === 0) outside[value < low ? 0 : 1]++;
      else {
        outside[2]++;
        continue;
      }
      if (densities) masses[level].add(bin, weight);
    }
  });
  const summed = (parts: readonly BinnedSums[]): number[] =>
    sumOverLevels(
      snapshot,
      parts.map((part) => comm.sumEach(part.sums())),
    );
  const counts = tallies.map((tally) => comm.sumEach(tally.counts()));
  const [below, above, nonFinite] = comm.sumEach([...outside]);
  const mass = massField ? summed(masses) : undefined;
  return {
    count: counts[0].map((_, bin) => counts.reduce((sum, parts) => sum + parts[bin], 0)),
    volume: snapshot.hasUniformCells ? sumOverLevels(snapshot, counts) : summed(volumes),
    mass: mass?.slice(0, last),
    allMass: mass?.reduce((sum, part) => sum + part) ?? 0,
    integral: summed(tallies),
    outside: { below, above, nonFinite },
  };
}
