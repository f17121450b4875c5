import { forEachLeafRowOf, type Snapshot, sumOverLevels } from "../../../src/amr/index.ts";
import { BinnedSums } from "../binned-sums.ts";
import type { Bins } from "../bins.ts";
import { weightsOf } from "../weights.ts";

/** A field over a divisor, and its bins. */
export interface BinnedField {
  readonly field: string;
  readonly divisor: number;
  readonly bins: Bins;
}

/** The bins that hold a cell, in order of x and then of y. Volumes are as `sumOverLevels` gives them. */
export interface JointHistogram {
  readonly x: number[];
  readonly y: number[];
  readonly count: number[];
  /** The volume, or the volume times the mass field. */
  readonly weight: number[];
  /** That of the cells outside the bins included. */
  readonly allWeight: number;
  readonly outside: number;
  readonly nonFinite: number;
}

/** Collective. Over the cells that no finer level covers. */
export function jointHistogram(snapshot: Snapshot, x: BinnedField, y: BinnedField, massField?: string): JointHistogram {
  const { comm, levels } = snapshot;
  const [nx, ny] = [x, y].map(({ bins }) => bins.edges.length - 1);
  const outside = nx * ny;
  const nonFinite = nx * ny + 1;
  const tallies = levels.map(() => new Float64Array(nonFinite + 1));
  const isWeighted = massField !== undefined || !snapshot.hasUniformCells;
  const masses = isWeighted ? levels.map(() => new BinnedSums(nonFinite)) : [];
  const [[xLow, xHigh], [yLow, yHigh]] = [x, y].map(({ bins: { edges } }) => [edges[0], edges[edges.length - 1]]);
  forEachLeafRowOf(
    snapshot,
    [x.field, y.field, ...(massField ? [massField] : [])],
    ([xs, ys, densities], level, volumes) => {
      const weights = weightsOf(densities, volumes);
      const tally = tallies[level];
      for (let n = 0; n < xs.length; n++) {
        const across = xs[n] / x.divisor;
        const up = ys[n] / y.divisor;
        const weight = weights ? weights[n] : 1;
        let bin = outside;
        if (xs[n] * 0 * ys[n] * weight !== 0) bin = nonFinite;
        else if (across >= xLow && across <= xHigh && up >= yLow && up <= yHigh)
          bin = x.bins.indexOf(across) * ny + y.bins.indexOf(up);
        tally[bin]++;
        if (weights && bin !== nonFinite) masses[level].add(bin, weight);
      }
    },
  );

  // Whole numbers add exactly. Most bins are empty, and only the others' masses travel.
  const counts = tallies.map((tally) => comm.allReduce(tally, (a, b) => a.map((count, bin) => count + b[bin])));
  const count = counts.reduce((a, b) => a.map((cells, bin) => cells + b[bin]));
  const filled = [...count.subarray(0, outside).keys()].filter((bin) => count[bin] > 0);
  const picked = <Value>(values: ArrayLike<Value>): Value[] => [...filled, outside].map((bin) => values[bin]);
  const weight = sumOverLevels(
    snapshot,
    isWeighted ? masses.map((mass) => comm.sumEach(picked(mass.sums()))) : counts.map(picked),
  );
  return {
    x: filled.map((bin) => Math.floor(bin / ny)),
    y: filled.map((bin) => bin % ny),
    count: filled.map((bin) => count[bin]),
    weight: weight.slice(0, -1),
    allWeight: weight.reduce((sum, part) => sum + part),
    outside: count[outside],
    nonFinite: count[nonFinite],
  };
}
