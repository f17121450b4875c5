/** The power law T = T0 (density / mean)^(gamma - 1) that most of the gas follows. */
import { cellsPerCoarseCell, forEachLeafRowOf, type Snapshot } from "../../../src/amr/index.ts";
import { exp10, log10 } from "../../../src/kernel/index.ts";
import { BinnedSums } from "../binned-sums.ts";
import { chooseBins } from "../bins.ts";
import { type BinnedField, jointHistogram } from "./joint-histogram.ts";

/** T0 and gamma are NaN if no cell is in the range. If all have one density, only gamma is. */
export interface ThermalFit {
  /** In kelvin. */
  readonly T0: number;
  readonly gamma: number;
  /** The rms distance from the law, in dex, of the cells that were fitted. */
  readonly scatter: number;
  readonly cells: number;
}

const STRIPS = 40;
const TEMPERATURES = { bins: 1300, min: 1e-3, max: 1e10 };
/** In dex. */
const BAND = 0.1;

export const FIT_METHOD = `least squares of log T on log(density / mean), by volume, over the cells from fitMin to fitMax that lie within ${BAND} dex of the line through the median temperatures of ${STRIPS} strips of density`;

/** y = intercept + slope x. */
interface Line {
  readonly intercept: number;
  readonly slope: number;
}

/** Collective. Shocks lift some gas far above the law, and would pull a plain fit up with them. Medians find the rest. */
export function fitThermalLaw(snapshot: Snapshot, mean: number, min: number, max: number): ThermalFit {
  const firstGuess = medianLine(snapshot, mean, min, max);
  const levelVolumes = snapshot.levels.map((_, level) => 1 / cellsPerCoarseCell(snapshot, level));
  const sums = new BinnedSums(6);
  forEachLeafRowOf(snapshot, ["density", "Temp"], ([density, temperature], level, volumes) => {
    for (let n = 0; n < density.length; n++) {
      const ratio = density[n] / mean;
      if (!(ratio >= min && ratio <= max)) continue;
      const x = log10(ratio);
      const y = log10(temperature[n]) - (firstGuess.intercept + firstGuess.slope * x);
      if (!(Math.abs(y) <= BAND)) continue;
      const w = volumes ? volumes[n] : levelVolumes[level];
      sums.add(0, w);
      sums.add(1, w * x);
      sums.add(2, w * y);
      sums.add(3, w * x * x);
      sums.add(4, w * x * y);
      sums.add(5, w * y * y);
    }
  });
  const moments = snapshot.comm.sumEach(sums.sums());
  const [w, , y, , xy, yy] = moments;
  const { intercept, slope, isSloped } = leastSquares(moments);
  return {
    T0: exp10(firstGuess.intercept + intercept),
    gamma: isSloped ? 1 + firstGuess.slope + slope : Number.NaN,
    scatter: Math.sqrt(Math.max(0, yy - intercept * y - slope * xy) / w),
    cells: snapshot.comm.sum(sums.counts()[0]),
  };
}

/** From the weighted sums of 1, x, y, x^2 and x y. The line is level if x hardly varies. */
function leastSquares([w, x, y, xx, xy]: readonly number[]): Line & { isSloped: boolean } {
  const spread = xx - (x * x) / w;
  const isSloped = spread > 1e-12 * xx + 1e-24 * w;
  const slope = isSloped ? (xy - (x * y) / w) / spread : 0;
  return { intercept: (y - slope * x) / w, slope, isSloped };
}

/** Collective. In log10 of both. Each strip of density counts for its volume. */
function medianLine(snapshot: Snapshot, mean: number, min: number, max: number): Line {
  const binned = (field: string, divisor: number, range: typeof TEMPERATURES): BinnedField => ({
    field,
    divisor,
    bins: chooseBins({ ...range, log: true }, { ...range, minPositive: range.min }),
  });
  const across = binned("density", mean, { bins: STRIPS, min, max });
  const up = binned("Temp", 1, TEMPERATURES);
  const histogram = jointHistogram(snapshot, across, up);
  const middleOf = ({ bins: { edges } }: BinnedField, bin: number): number => log10(edges[bin] * edges[bin + 1]) / 2;
  let moments = [0, 0, 0, 0, 0];
  for (const strip of new Set(histogram.x)) {
    const first = histogram.x.indexOf(strip);
    const weights = histogram.weight.slice(first, histogram.x.lastIndexOf(strip) + 1);
    const w = weights.reduce((sum, part) => sum + part);
    let median = 0;
    for (let below = weights[0]; below < w / 2; below += weights[median]) median++;
    const x = middleOf(across, strip);
    const y = middleOf(up, histogram.y[first + median]);
    moments = [1, x, y, x * x, x * y].map((term, n) => moments[n] + w * term);
  }
  return leastSquares(moments);
}
