import {
  type Geometry,
  isPeriodicityUnknown,
  joinedAxes,
  refuseUnknownPeriodicity,
  requireUniformCells,
  type Snapshot,
  withSolidFilled,
} from "../../../src/amr/index.ts";
import { checkOptions, defaultField } from "../../../src/task/index.ts";
import type { Connectivity } from "../leaves/connectivity.ts";
import { Leaves } from "../leaves/leaves.ts";
import { SOLID, scanField } from "../leaves/row-maxima.ts";
import { Ascent, type LocalTile } from "./build/ascent.ts";
import { Forest } from "./build/forest.ts";
import { makeLocalGlobal } from "./build/local-global.ts";
import { stitch } from "./build/stitch.ts";
import { type TreeOptions, treeOptions } from "./options.ts";
import { firstTile, onTiles } from "./tiles.ts";

/** The options as they were applied. */
export interface TreeConventions {
  readonly field: string;
  /** The field's mean, weighted by volume. */
  readonly mean: number;
  /** Its least value, if that is negative. */
  readonly min?: number;
  readonly periodic: Geometry["periodic"];
  readonly connectivity: Connectivity;
}

/** All of the tree that lies above one tile's cells. */
export interface TileNodes {
  /** The tile's own maxima in order of label, and then their other ancestors. See nodes.ts. */
  readonly rows: Float64Array;
  /** How many of the rows are the tile's own. */
  readonly maxima: number;
}

/**
 * The merge tree of a field's superlevel sets, in local-global form: for each of its cells and any threshold, a rank can
 * name the highest peak of the cell's component without asking another.
 */
export interface MergeTree {
  readonly conventions: TreeConventions;
  /** The field, on the tree's tiles. */
  readonly snapshot: Snapshot;
  /** @internal Of a tile that this rank owns. */
  nodes(level: number, index: number): TileNodes;
  /** @internal Likewise. See `LabelledCells`. */
  labels(level: number, index: number): Uint16Array;
}

/** Collective. The tree of the leaf cells. It is the same for any ranks and boxes. */
export function buildTree(snapshot: Snapshot, options: TreeOptions = {}): MergeTree {
  requireWholeTree(snapshot, options);
  return buildTreeWith(snapshot, treeConventionsOf(snapshot, options));
}

/** A tree down to the lowest cell depends on every face of the domain, and must join all cells in the end. */
export function requireWholeTree({ attributes }: Pick<Snapshot, "attributes">, { periodic }: TreeOptions): void {
  if (isPeriodicityUnknown(attributes, periodic)) refuseUnknownPeriodicity("a merge tree depends on that");
  if (attributes.embeddedBoundary !== undefined) requireUniformCells(attributes, "a whole merge tree");
}

/** Collective. Refuses a NaN or an infinity in a leaf cell. */
export function treeConventionsOf(snapshot: Snapshot, options: TreeOptions): TreeConventions {
  const { field = defaultField(snapshot, "matter"), periodic, connectivity } = checkOptions(treeOptions, options);
  const { mean, min } = scanField(snapshot, field, "a merge tree");
  return { field, mean, ...(min < 0 && { min }), periodic: joinedAxes(snapshot.geometry, periodic), connectivity };
}

interface BuildOptions {
  /** Cells below this are left out, which is quicker. The tree then answers only for thresholds from here up. */
  readonly floor?: number;
  /** The side of a tile, if it is to be shorter than usual. */
  readonly tileSide?: number;
}

/** Collective. */
export function buildTreeWith(
  given: Snapshot,
  conventions: TreeConventions,
  { floor = -Infinity, tileSide }: BuildOptions = {},
): MergeTree {
  const { field, periodic, connectivity } = conventions;
  const snapshot = onTiles(withSolidFilled(given, field, SOLID), field, tileSide);
  const forest = new Forest();
  const leaves = new Leaves(snapshot, periodic);
  const ascent = new Ascent(forest, leaves, connectivity, floor);
  const tiles = snapshot.levels.map((_, level) => {
    const own = new Map<number, LocalTile>();
    for (const fab of snapshot.field(field, level).localFabs()) {
      own.set(fab.index, ascent.run(fab.read(), level, fab.index, firstTile(snapshot, level) + fab.index));
    }
    return own;
  });
  makeLocalGlobal(snapshot.comm, forest, stitch(snapshot.comm, forest, tiles, leaves, connectivity));
  return treeOver(
    conventions,
    snapshot,
    tiles.map((own) => new Map([...own].map(([index, tile]) => [index, finished(tile, forest)]))),
  );
}

type Finished = TileNodes & Pick<LocalTile, "labels">;

function finished({ firstNode, maxima, labels }: LocalTile, forest: Forest): Finished {
  const own = Array.from({ length: maxima }, (_, label) => firstNode + label);
  return { rows: forest.extract(forest.withAncestors(own)), maxima, labels };
}

/** Apart from `buildTreeWith`, so that the closures do not keep its forest. */
function treeOver(conventions: TreeConventions, snapshot: Snapshot, tiles: ReadonlyMap<number, Finished>[]): MergeTree {
  const tileAt = (level: number, index: number): Finished => tiles[level].get(index) as Finished;
  return { conventions, snapshot, nodes: tileAt, labels: (level, index) => tileAt(level, index).labels };
}

/** Collective. Visits this rank's tiles. If a visit throws, as at a damaged tile of a saved tree, all ranks do. */
export function forEachTile({ snapshot }: MergeTree, visit: (level: number, index: number) => void): void {
  snapshot.comm.together(({ rank }) => {
    snapshot.levels.forEach(({ owners }, level) => {
      for (const index of owners.ownedBy(rank)) visit(level, index);
    });
  });
}
