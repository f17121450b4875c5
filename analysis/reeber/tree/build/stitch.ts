/** Inserts every edge between patches on exactly one rank: that of the coarser patch, or of the later one. */
import { Array3, Box, perAxis } from "../../../../src/amr/index.ts";
import type { Communicator } from "../../../../src/comm/index.ts";
import type { Connectivity } from "../../leaves/connectivity.ts";
import type { Leaves, Patch } from "../../leaves/leaves.ts";
import { RecordExchange } from "../../record-exchange.ts";
import { PEAK, ROW } from "../nodes.ts";
import { type LocalTile, NO_LABEL } from "./ascent.ts";
import { BoundaryEdges, type Side } from "./boundary-edges.ts";
import type { Forest } from "./forest.ts";
import { SharedNodes } from "./local-global.ts";

/** Collective. `tiles` has this rank's, by level and index. Gives the nodes that are now known on several ranks. */
export function stitch(
  comm: Communicator,
  forest: Forest,
  tiles: readonly ReadonlyMap<number, LocalTile>[],
  leaves: Leaves,
  connectivity: Connectivity,
): SharedNodes {
  const boundaryEdges = new BoundaryEdges(forest, leaves, connectivity);
  const sharing = new SharedNodes(comm.rank);
  const exchange = new RecordExchange();
  const sideOf = ({ level, box, region: whole }: Patch, region = whole): Side => {
    const { values, labels, firstNode } = tiles[level].get(box) as LocalTile;
    return { level, region, values, labels, nodeOf: (label) => firstNode + label };
  };
  const patches = tiles.flatMap((own, level) => [...own.keys()].flatMap((index) => leaves.patchesOf(level, index)));
  for (const patch of patches) {
    for (const { other, periods, boundaryCells } of leaves.contactsOf(patch)) {
      if (other.owner === comm.rank) {
        boundaryEdges.join(sideOf(patch, boundaryCells), sideOf(other), periods);
        continue;
      }
      exchange.add(other.owner, other.level, other.box, other.part, ...periods);
      send(exchange, other.owner, sideOf(patch, boundaryCells), forest, sharing);
    }
  }
  exchange.exchange(comm, (next, sender) => {
    const other = leaves.patchesOf(next(), next())[next()];
    const periods = perAxis(next);
    boundaryEdges.join(receive(next, sender, forest, sharing), sideOf(other), periods);
  });
  return sharing;
}

/** Sends a patch's boundary cells, each followed by its node's id and peak if its label has not come before. */
function send(exchange: RecordExchange, rank: number, side: Side, forest: Forest, sharing: SharedNodes): void {
  const { level, region, values, labels } = side;
  const sent = new Set([NO_LABEL]);
  exchange.add(rank, level, ...region.lo, ...region.hi);
  values.forEachRow(region, (start, end) => {
    for (let at = start; at < end; at++) {
      exchange.add(rank, values.data[at], labels[at]);
      if (sent.has(labels[at])) continue;
      sent.add(labels[at]);
      const node = side.nodeOf(labels[at]);
      exchange.add(rank, forest.share(node), ...forest.rows.subarray(ROW * node + PEAK, ROW * node + PEAK + 4));
      sharing.add(node, rank, rank);
    }
  });
}

function receive(next: () => number, sender: number, forest: Forest, sharing: SharedNodes): Side {
  const level = next();
  const region = new Box(perAxis(next), perAxis(next));
  const values = new Array3(region);
  const labels = new Uint16Array(region.numPoints);
  const nodes = new Map([[NO_LABEL, -1]]);
  const peak = new Float64Array(4);
  for (let at = 0; at < labels.length; at++) {
    values.data[at] = next();
    labels[at] = next();
    if (nodes.has(labels[at])) continue;
    const id = next();
    for (let n = 0; n < peak.length; n++) peak[n] = next();
    const node = forest.addShared(id, peak, 0);
    nodes.set(labels[at], node);
    sharing.add(node, sender, sender);
  }
  return { level, region, values, labels, nodeOf: (label) => nodes.get(label) as number };
}
