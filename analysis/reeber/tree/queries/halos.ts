/** Catalogs from a tree. Each is the one that `findHalos` gives for the same options. */
import { InputError } from "../../../../src/errors.ts";
import { checkOptions } from "../../../../src/task/index.ts";
import { catalogOf, conventionsOf, type HaloCatalog, type HaloConventions } from "../../catalog.ts";
import { Leaves } from "../../leaves/leaves.ts";
import type { HaloOptions } from "../../options.ts";
import type { MergeTree } from "../merge-tree.ts";
import { type HaloQuery, haloQuery } from "../options.ts";
import { findRegions } from "./regions.ts";

/** Collective. Rank 0 gets a catalog for each pair of thresholds, in their order, from one pass over the cells. */
export function queryHalos(tree: MergeTree, query: HaloQuery = {}): HaloCatalog[] | undefined {
  const checked = checkOptions(haloQuery, query);
  const conventions = thresholdsOf(checked).map((pair) => conventionsOn(tree, { ...checked, ...pair }));
  const leaves = new Leaves(tree.snapshot, tree.conventions.periodic);
  const regions = findRegions(tree, leaves, conventions, conventions[0]);
  return (
    regions &&
    conventions.map((own, n) =>
      catalogOf(
        regions.filter(({ cut }) => cut === n),
        own,
        leaves,
      ),
    )
  );
}

/** The pairs that one or two lists stand for. */
export function thresholdsOf({
  boundary,
  peak = boundary,
}: {
  readonly boundary: number | readonly number[];
  readonly peak?: number | readonly number[];
}): { boundary: number; peak: number }[] {
  const boundaries = [boundary].flat();
  const peaks = [peak].flat();
  const length = Math.max(boundaries.length, peaks.length);
  if (![1, length].includes(Math.min(boundaries.length, peaks.length))) {
    throw new InputError(
      `there are ${boundaries.length} boundaries and ${peaks.length} peaks; give as many of each, or just one of either`,
    );
  }
  return Array.from({ length }, (_, n) => ({ boundary: boundaries[n] ?? boundaries[0], peak: peaks[n] ?? peaks[0] }));
}

export function conventionsOn({ snapshot, conventions }: MergeTree, options: HaloOptions): HaloConventions {
  const { field, mean, min = 0, periodic, connectivity } = conventions;
  return conventionsOf(snapshot, { ...options, field, periodic: periodic.includes(true), connectivity }, { mean, min });
}
