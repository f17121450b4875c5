import type { IntVect } from "../../../../src/amr/index.ts";
import { concatenated } from "../../../../src/comm/index.ts";
import { InputError } from "../../../../src/errors.ts";
import { checkOptions } from "../../../../src/task/index.ts";
import { forEachTile, type MergeTree, type TreeConventions } from "../merge-tree.ts";
import { comparePoints, ID, isMaximum, PARENT, PEAK, pointAt, ROW, SADDLE } from "../nodes.ts";
import { type PersistenceQuery, persistenceQuery } from "../options.ts";
import { isProminent, type Prominence, prominenceOf } from "./prominence.ts";

/**
 * A maximum, and the saddle at which its component joins that of a higher one. Cells are those of the finest level,
 * counted from the domain's corner; a coarser leaf goes by the last that it covers. The highest maximum never dies.
 */
export interface PersistencePair {
  readonly birth: number;
  readonly death: number | null;
  readonly peakCell: IntVect;
  readonly saddleCell: IntVect | null;
  /** The index in the list of the maximum that it joins: the highest of the component at the saddle. */
  readonly parent: number | null;
}

export interface Persistence {
  readonly conventions: TreeConventions & Prominence & { readonly absolute: boolean };
  /** Highest birth first. */
  readonly pairs: readonly PersistencePair[];
}

/** A record holds a node's two points where its row has them, and then the ids of its parent and of itself. */
const PARENT_ID = 8;
const OWN_ID = 9;
export const RECORD = 10;

/** Collective. Rank 0 gets a pair for each maximum that stands out enough. It reads no cell. */
export function persistencePairs(tree: MergeTree, query: PersistenceQuery = {}): Persistence | undefined {
  const conventions = persistenceConventions(tree, query);
  const pairs = gatherPairs(tree, ownPairs(tree, conventions));
  return pairs && { conventions, pairs };
}

export function persistenceConventions(tree: MergeTree, query: PersistenceQuery): Persistence["conventions"] {
  const checked = checkOptions(persistenceQuery, query);
  const { field, min = 0 } = tree.conventions;
  if (checked.minRatio > 1 && min < 0)
    throw new InputError(
      `${field} has negative values, so ratios of peak to saddle mean nothing; give a least persistence`,
    );
  return { ...tree.conventions, absolute: checked.absolute, ...prominenceOf(tree, checked) };
}

/** Collective. The records of the maxima in this rank's tiles that stand out. */
export function ownPairs(tree: MergeTree, prominence: Prominence): Float64Array {
  const byTile: Float64Array[] = [];
  forEachTile(tree, (level, index) => {
    const { rows, maxima } = tree.nodes(level, index);
    const records = new Float64Array(RECORD * maxima);
    let used = 0;
    for (let node = 0; node < maxima; node++) {
      const row = ROW * node;
      if (!isMaximum(rows, node) || !isProminent(prominence, rows[row + PEAK], rows[row + SADDLE])) continue;
      for (let n = 0; n < PARENT_ID; n++) records[used + n] = rows[row + n];
      records[used + PARENT_ID] = rows[row + PARENT] < 0 ? -1 : rows[ROW * rows[row + PARENT] + ID];
      records[used + OWN_ID] = rows[row + ID];
      used += RECORD;
    }
    byTile.push(records.subarray(0, used));
  });
  return concatenated(byTile);
}

/** Collective. */
export function gatherPairs({ snapshot }: MergeTree, own: Float64Array): PersistencePair[] | undefined {
  const gathered = snapshot.comm.gather(own);
  if (!gathered) return undefined;
  const records = concatenated(gathered);
  const starts = Array.from({ length: records.length / RECORD }, (_, n) => RECORD * n);
  starts.sort((a, b) => comparePoints(records, b + PEAK, records, a + PEAK));
  const indexById = new Map(starts.map((at, index) => [records[at + OWN_ID], index]));
  return starts.map((at) => {
    const peak = pointAt(records, at + PEAK);
    const saddle = pointAt(records, at + SADDLE);
    const parent = indexById.get(records[at + PARENT_ID]) ?? null;
    const dies = parent !== null;
    return {
      birth: peak.value,
      death: dies ? saddle.value : null,
      peakCell: peak.cell,
      saddleCell: dies ? saddle.cell : null,
      parent,
    };
  });
}
