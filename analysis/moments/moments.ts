/** The moments of a field's distribution over the leaf cells: the turbulence statistics of Fu et al. (2018). */
import { z } from "zod";
import { cellsPerCoarseCell, forEachLeafRowOf, requireFinite, type Snapshot } from "../../src/amr/index.ts";
import { ExactSum } from "../../src/comm/index.ts";
import { InputError } from "../../src/errors.ts";
import { copyBlock, exponentOf, powerOfTwo } from "../../src/kernel/index.ts";
import { checkOptions, defaultField } from "../../src/task/index.ts";

export const momentOptions = z.object({
  field: z.string().optional().describe("the field, or a sum of fields such as a+b (default: density)"),
  order: z.int().min(1).max(1000).default(4).describe("the highest power"),
  weight: z.string().optional().describe("a field that weights the cells, beside their volume"),
});

export type MomentOptions = z.input<typeof momentOptions>;

/** Each list has the moment of order n at index n, from 0. */
export interface Moments {
  readonly field: string;
  readonly weight: string | null;
  readonly mean: number;
  /** The means of x^n. */
  readonly raw: readonly number[];
  /** Of (x - mean)^n. The variance is at index 2. */
  readonly central: readonly number[];
  /** Of ((x - mean) / sigma)^n: skewness at index 3, and kurtosis, not less 3, at 4. NaN for a constant field. */
  readonly standardized: readonly number[];
}

/** Cells that are summed at a time. */
const BATCH = 512;

/**
 * Collective. Every rank gets the moments, from exact sums. The central ones come from a second pass about the mean,
 * so a large mean costs no digits.
 */
export function moments(snapshot: Snapshot, options: MomentOptions = {}): Moments {
  const { field = defaultField(snapshot), order, weight } = checkOptions(momentOptions, options);
  const forEachBatch = batchesOf(snapshot, field, weight);
  const { comm } = snapshot;

  const firstSums = [new ExactSum(), new ExactSum()];
  let low = Infinity;
  let high = -Infinity;
  let lightest = 0;
  forEachBatch((values, weights) => {
    firstSums[0].addAll(weights);
    for (let n = 0; n < values.length; n++) {
      if (values[n] < low) low = values[n];
      if (values[n] > high) high = values[n];
      if (weights[n] < lightest) lightest = weights[n];
      weights[n] *= values[n];
    }
    firstSums[1].addAll(weights);
  });
  const [total, first] = comm.sumEach(firstSums);
  if (!Number.isFinite(total + first))
    for (const name of [field, weight ?? field]) requireFinite(snapshot, name, "a moment", snapshot.levels.keys());
  if (comm.min(lightest) < 0 || !(total > 0))
    throw new InputError(`${weight} cannot be a weight: it must be nowhere negative, and somewhere positive`);
  low = comm.min(low);
  high = comm.max(high);
  const pivot = Math.min(Math.max(first / total, low), high);

  const series = [
    new PowerSums(0, Math.max(-low, high), order),
    new PowerSums(pivot, Math.max(high - pivot, pivot - low), Math.max(order, 2)),
  ];
  forEachBatch((values, weights) => {
    for (const powers of series) powers.add(values, weights);
  });
  const [raw, aboutPivot] = series.map(({ sums }) => [1, ...comm.sumEach(sums).map((sum) => sum / total)]);
  // The pivot is the mean only to its last bit, which matters when the spread is not much more than that.
  const central = shifted(aboutPivot, aboutPivot[1]);
  return {
    field,
    weight: weight ?? null,
    mean: pivot + aboutPivot[1] * series[1].unit,
    raw: timesPowers(raw, series[0].unit),
    central: timesPowers(central, series[1].unit).slice(0, order + 1),
    standardized: timesPowers(central, 1 / Math.sqrt(central[2])).slice(0, order + 1),
  };
}

/** Sums of w ((x - origin) / unit)^n from n = 1. The unit is a power of two near the reach, so no power overflows. */
class PowerSums {
  readonly unit: number;
  readonly sums: ExactSum[];
  readonly #origin: number;
  readonly #offsets = new Float64Array(BATCH);
  readonly #terms = new Float64Array(BATCH);

  constructor(origin: number, reach: number, order: number) {
    this.unit = powerOfTwo(Math.min(Math.max(exponentOf(reach * Math.SQRT2), -1022), 1022));
    this.sums = Array.from({ length: order }, () => new ExactSum());
    this.#origin = origin;
  }

  add(values: Float64Array, weights: Float64Array): void {
    const offsets = this.#offsets;
    const terms = this.#terms;
    const origin = this.#origin;
    const scale = 1 / this.unit;
    for (let n = 0; n < values.length; n++) offsets[n] = (values[n] - origin) * scale;
    terms.set(weights);
    for (const sum of this.sums) {
      for (let n = 0; n < values.length; n++) terms[n] *= offsets[n];
      sum.addAll(terms, 0, values.length);
    }
  }
}

/** From the moments of x to those of x - shift, by Pascal's triangle. */
function shifted(given: readonly number[], shift: number): number[] {
  const result = [...given];
  for (let row = 1; row < result.length; row++) {
    for (let n = result.length - 1; n >= row; n--) result[n] -= shift * result[n - 1];
  }
  return result;
}

/** A factor at a time, so that only a result that is out of range overflows. */
function timesPowers(scaled: readonly number[], factor: number): number[] {
  return scaled.map((value, order) => {
    let result = value;
    for (let n = 0; n < order; n++) result *= factor;
    return result;
  });
}

type Visit = (values: Float64Array, weights: Float64Array) => void;

/** Collective. Gives a loop over this rank's leaf cells. A weight includes the volume, in any one unit. */
function batchesOf(snapshot: Snapshot, field: string, weight: string | undefined): (visit: Visit) => void {
  if (!snapshot.hasUniformCells) return (visit) => visitByVolume(snapshot, field, weight, visit);
  const patches = snapshot.levels.flatMap((_, level) => {
    const data = snapshot.field(field, level);
    const weights = weight === undefined ? undefined : snapshot.field(weight, level);
    const volume = 1 / cellsPerCoarseCell(snapshot, level);
    return [...data.localFabs()].flatMap((fab) =>
      snapshot
        .leafRegions(level, fab.box)
        .map((region) => ({ region, volume, array: fab.read(), weighting: weights?.fab(fab.index).read() })),
    );
  });
  const values = new Float64Array(BATCH);
  const weights = new Float64Array(BATCH);
  return (visit) => {
    let count = 0;
    for (const { region, volume, array, weighting } of patches) {
      array.forEachRow(region, (start, end, j, k) => {
        for (let at = start; at < end; ) {
          const length = Math.min(end - at, BATCH - count);
          copyBlock(array.data, at, 0, 0, values, count, 0, 0, length, 1, 1);
          const from = weighting ? weighting.index(region.lo[0], j, k) + at - start : 0;
          for (let n = 0; n < length; n++) weights[count + n] = weighting ? volume * weighting.data[from + n] : volume;
          at += length;
          count = (count + length) % BATCH;
          if (count === 0) visit(values, weights);
        }
      });
    }
    visit(values.subarray(0, count), weights.subarray(0, count));
  };
}

/** Collective. For cells that differ in volume. */
function visitByVolume(snapshot: Snapshot, field: string, weight: string | undefined, visit: Visit): void {
  forEachLeafRowOf(snapshot, weight === undefined ? [field] : [field, weight], ([values, weights], _, volumes) => {
    const whole = (volumes as Float64Array).map((volume, n) => (weights ? volume * weights[n] : volume));
    for (let at = 0; at < values.length; at += BATCH)
      visit(values.subarray(at, at + BATCH), whole.subarray(at, at + BATCH));
  });
}
