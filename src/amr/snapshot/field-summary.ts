import { ExactSum } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { findNonFinite } from "../grid/non-finite.ts";
import type { Attributes } from "./attributes.ts";
import { CELL_VOLUME } from "./grid-shape.ts";
import { forEachLeafRowOf, sumOverLevels, withSolidFilled } from "./leaf-cells.ts";
import type { Snapshot } from "./snapshot.ts";

/** Over the finite cells that no finer level covers, and that are not solid. */
export interface FieldSummary {
  readonly min: number;
  readonly max: number;
  /** The least value above zero, or Infinity. */
  readonly minPositive: number;
  /** The sum of value times cell volume. */
  readonly integral: number;
  /** Weighted by volume. */
  readonly mean: number;
  /** How many cells are NaN or infinite. */
  readonly nonFinite: number;
}

/** Collective. */
export function summarize(snapshot: Snapshot, field: string): FieldSummary {
  const { comm, levels } = snapshot;
  const sums = levels.map(() => new ExactSum());
  const volumes = levels.map(() => new ExactSum());
  const cells = levels.map(() => 0);
  const range = Float64Array.of(Infinity, -Infinity, Infinity);
  let nonFinite = 0;
  if (snapshot.hasUniformCells) {
    snapshot.forEachLeafRow(field, (values, start, end, level) => {
      const bad = extendRange(range, values, start, end);
      if (bad === 0) sums[level].addAll(values, start, end);
      else sums[level].addAll(values.subarray(start, end).filter(Number.isFinite));
      cells[level] += end - start - bad;
      nonFinite += bad;
    });
  } else {
    forEachLeafRowOf(snapshot, [field, CELL_VOLUME], ([values, cellVolumes], level) => {
      nonFinite += extendRange(range, values, 0, values.length);
      for (let n = 0; n < values.length; n++) {
        if (!Number.isFinite(values[n])) continue;
        sums[level].add(values[n] * cellVolumes[n]);
        volumes[level].add(cellVolumes[n]);
      }
    });
  }
  const [min, max, minPositive] = comm.allReduce([...range], (a, b) => [
    Math.min(a[0], b[0]),
    Math.max(a[1], b[1]),
    Math.min(a[2], b[2]),
  ]);
  const totals = comm.sumEach([...sums, ...(snapshot.hasUniformCells ? cells : volumes), nonFinite]);
  // Uniform cells are counted in those of level 0, so that one level's mean has no rounding from the cell volume.
  const [sum, volume] = sumOverLevels(
    snapshot,
    levels.map((_, level) => [totals[level], totals[levels.length + level]]),
  );
  return {
    // A zero's sign would depend on which cell came first.
    min: min + 0,
    max: max + 0,
    minPositive,
    integral: snapshot.hasUniformCells ? sum * snapshot.geometry.cellVolume : sum,
    mean: sum / volume,
    nonFinite: totals[2 * levels.length],
  };
}

/** Collective. The volume of all leaf cells. */
export function totalVolume(snapshot: Snapshot): number {
  if (snapshot.hasUniformCells) return snapshot.levels[0].boxes.numPoints * snapshot.geometry.cellVolume;
  const sum = new ExactSum();
  snapshot.forEachLeafRow(CELL_VOLUME, (volumes, start, end) => sum.addAll(volumes, start, end));
  return snapshot.comm.sum(sum);
}

/**
 * Refuses to divide a field by a mean that is no scale for it. That of a field with negative values may be mere
 * rounding error, and that of a part of the domain is not the domain's. `purpose` is what would be a multiple of it.
 */
export function requireScale(
  { partial }: Attributes,
  field: string,
  { min, mean }: Pick<FieldSummary, "min" | "mean">,
  purpose: string,
  cure: string,
): void {
  const refuse = (fact: string): never => {
    throw new InputError(`${fact}, so ${purpose} cannot be multiples of its mean; ${cure}`);
  };
  if (!(mean > 0 && mean < Infinity)) refuse(`the mean of ${field} is ${mean}`);
  if (min < 0) refuse(`${field} has negative values, down to ${min}`);
  if (partial) refuse(`the input has ${field} in only part of the domain`);
}

/** Widens [min, max, least positive] to hold a row, and counts the cells that are not finite. */
function extendRange(range: Float64Array, values: Float64Array, start: number, end: number): number {
  let min = range[0];
  let max = range[1];
  let minPositive = range[2];
  let bad = 0;
  for (let n = start; n < end; n++) {
    const value = values[n];
    if (value >= minPositive && value <= max) continue;
    if (value * 0 !== 0) {
      bad++;
      continue;
    }
    if (value < min) min = value;
    if (value > max) max = value;
    if (value > 0 && value < minPositive) minPositive = value;
  }
  range[0] = min;
  range[1] = max;
  range[2] = minPositive;
  return bad;
}

/** Collective. Refuses a field with a NaN or an infinity on any of the levels, naming the first such cell. */
export function requireFinite(snapshot: Snapshot, field: string, purpose: string, levels: Iterable<number>): void {
  const open = withSolidFilled(snapshot, field, 0);
  for (const level of levels) {
    const bad = findNonFinite(open.field(field, level));
    if (!bad) continue;
    const place = `cell (${bad.cell.join(", ")})${snapshot.levels.length > 1 ? ` of level ${level}` : ""}`;
    throw new InputError(`${field} is ${bad.value} in ${place}; ${purpose} needs finite values`);
  }
}
