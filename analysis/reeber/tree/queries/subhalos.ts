import { checkOptions } from "../../../../src/task/index.ts";
import { catalogOf, type Halo, type HaloConventions } from "../../catalog.ts";
import { Leaves } from "../../leaves/leaves.ts";
import { comparePeaks } from "../../leaves/peak.ts";
import type { MergeTree } from "../merge-tree.ts";
import { type SubhaloQuery, subhaloQuery } from "../options.ts";
import { conventionsOn } from "./halos.ts";
import { isProminent, type Prominence, prominenceOf } from "./prominence.ts";
import { findRegions, type Region } from "./regions.ts";

/** A halo, or the cells that are joined to a lesser peak within one by values above that peak's saddle. */
export interface Subhalo extends Halo {
  /** The id of the halo or subhalo that it joins at its saddle, and whose sums include its own. Null for a halo. */
  readonly parent: number | null;
  /** The id of the halo that it is in, or is. */
  readonly host: number;
  /** 0 for a halo, and otherwise one more than its parent's. */
  readonly depth: number;
  /** The highest value at which it meets a higher peak. Null for a halo. */
  readonly saddle: number | null;
}

export interface SubhaloCatalog {
  readonly conventions: HaloConventions & Prominence;
  /** Halos and subhalos together, heaviest first, and then by id. */
  readonly halos: readonly Subhalo[];
}

/** Collective. Rank 0 gets the halos that `findHalos` gives, with the same ids, and the subhalos within them. */
export function findSubhalos(tree: MergeTree, query: SubhaloQuery = {}): SubhaloCatalog | undefined {
  const { minPersistence, minRatio, ...options } = checkOptions(subhaloQuery, query);
  const prominence = prominenceOf(tree, { ...options, minPersistence, minRatio });
  const conventions = { ...conventionsOn(tree, options), ...prominence };
  const leaves = new Leaves(tree.snapshot, conventions.periodic);
  const cut = { ...conventions, isProminent: (peak: number, saddle: number) => isProminent(prominence, peak, saddle) };
  const regions = findRegions(tree, leaves, [cut], conventions);
  if (!regions) return undefined;

  // Halos take their ids first, and a parent comes before its children.
  const isInner = ({ outer }: Region): number => Number(outer >= 0);
  regions.sort((a, b) => isInner(a) - isInner(b) || comparePeaks(b.peak, a.peak));
  const byNode = new Map<number, Subhalo>();
  const taken = new Set<number>();
  for (const region of regions) {
    const [halo] = catalogOf([region], conventions, leaves).halos;
    let { id } = halo;
    while (taken.has(id)) id += tree.snapshot.geometry.domain.numPoints;
    taken.add(id);
    const parent = byNode.get(region.outer);
    const family = parent
      ? { parent: parent.id, host: parent.host, depth: parent.depth + 1, saddle: region.saddle }
      : { parent: null, host: id, depth: 0, saddle: null };
    byNode.set(region.node, { ...halo, id, ...family });
  }
  return { conventions, halos: [...byNode.values()].sort((a, b) => b.mass - a.mass || a.id - b.id) };
}
