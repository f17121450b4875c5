/** Where a task gets its tree. */
import { isPeriodicityUnknown, type Snapshot } from "../../../src/amr/index.ts";
import { conventionsOf, findHalos, type HaloCatalog, searchHalos } from "../catalog.ts";
import { buildTree, buildTreeWith, type MergeTree, treeConventionsOf } from "./merge-tree.ts";
import type { HaloListOptions, TreeOptions } from "./options.ts";
import { queryHalos, thresholdsOf } from "./queries/halos.ts";

/** `lowest` is the least boundary that the tree will be asked about, if that is known. */
export type TreeSource = (
  snapshot: Snapshot,
  options: TreeOptions,
  lowest?: { readonly boundary: number; readonly absolute: boolean },
) => MergeTree;

/** Collective. Builds the tree, without the cells below the lowest boundary. */
export const builtTree: TreeSource = (snapshot, options, lowest) => {
  if (!lowest) return buildTree(snapshot, options);
  // The search refuses if anything at or above that boundary would be joined across a face.
  if (isPeriodicityUnknown(snapshot.attributes, options.periodic)) searchHalos(snapshot, { ...options, ...lowest });
  const conventions = treeConventionsOf(snapshot, options);
  const { field, mean, min = 0 } = conventions;
  const floor = conventionsOf(snapshot, { field, ...lowest }, { mean, min }).boundaryValue;
  return buildTreeWith(snapshot, conventions, { floor });
};

/** Collective. Rank 0 gets a catalog for each pair of thresholds. */
export type CatalogSource = (snapshot: Snapshot, options: HaloListOptions) => HaloCatalog[] | undefined;

export const catalogsFrom =
  (source: TreeSource): CatalogSource =>
  (snapshot, { field, periodic, connectivity, ...query }) => {
    const lowest = { boundary: Math.min(...[query.boundary].flat()), absolute: query.absolute };
    return queryHalos(source(snapshot, { field, periodic, connectivity }, lowest), query);
  };

/** One catalog is quicker without a tree. */
export const findCatalogs: CatalogSource = (snapshot, options) => {
  const [first, ...others] = thresholdsOf(options);
  if (others.length > 0) return catalogsFrom(builtTree)(snapshot, options);
  const catalog = findHalos(snapshot, { ...options, ...first });
  return catalog && [catalog];
};
