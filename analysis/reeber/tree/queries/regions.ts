/** A query of the tree: one pass over each rank's tiles for all cuts, and one exchange of exact partial sums. */
import { AXES, perAxis, requireFinite } from "../../../../src/amr/index.ts";
import { ExactSum } from "../../../../src/math/index.ts";
import type { Leaves } from "../../leaves/leaves.ts";
import type { Peak } from "../../leaves/peak.ts";
import { RecordExchange } from "../../record-exchange.ts";
import { fieldsOf, integrandsOf, type Measured } from "../../totals/measures.ts";
import { type Part, packed, type Totals, unpacked } from "../../totals/parts.ts";
import { totalsOf } from "../../totals/totals.ts";
import { summedIntegrands } from "../../totals/weighted-totals.ts";
import { forEachTile, type MergeTree } from "../merge-tree.ts";
import { ID, PEAK, pointAt, ROW, WINDING } from "../nodes.ts";
import { type Cut, type TileRegion, TileRegions } from "./tile-regions.ts";
import { TileSums } from "./tile-sums.ts";

/** What every tile that has cells in a halo or subhalo knows about it. */
interface Identity {
  /** The index of its cut in the list. */
  readonly cut: number;
  /** The id of its peak's node, and of that of the region that holds it, or -1 for a halo. */
  readonly node: number;
  readonly outer: number;
  /** -Infinity for a halo. */
  readonly saddle: number;
  readonly peak: Peak;
}

export type Region = Identity & Totals;

/** Collective. Rank 0 gets the regions of every cut that have at least `minCells`, in no set order. */
export function findRegions(
  tree: MergeTree,
  leaves: Leaves,
  cuts: readonly Cut[],
  measured: Measured & { readonly minCells: number },
): Region[] | undefined {
  const { snapshot } = tree;
  const { comm } = snapshot;
  const found = cuts.map(() => new Map<number, { identity: Identity; parts: Part[] }>());
  const receive = (identity: Identity, part: Part): void => {
    const { cut, node } = identity;
    if (!found[cut].get(node)?.parts.push(part)) found[cut].set(node, { identity, parts: [part] });
  };
  const exchange = new RecordExchange();
  forEachPart(tree, cuts, measured, (identity, part) => {
    const { cut, node, outer, saddle, peak } = identity;
    const rank = node % comm.size;
    if (rank === comm.rank) receive(identity, part);
    else exchange.add(rank, cut, node, outer, saddle, peak.value, ...peak.cell, ...packed(part));
  });
  exchange.exchange(comm, (next) =>
    receive(
      { cut: next(), node: next(), outer: next(), saddle: next(), peak: { value: next(), cell: perAxis(next) } },
      unpacked(next),
    ),
  );

  const scratch = new ExactSum();
  const kept = found
    .flatMap((regions) => [...regions.values()])
    .map(({ identity, parts }) => Object.assign(totalsOf(identity.peak, parts, leaves, scratch), identity))
    .filter(({ cells }) => cells >= measured.minCells);
  if (comm.max(Number(kept.some(({ sums }) => !sums.every(Number.isFinite)))) > 0) {
    for (const field of fieldsOf(measured)) requireFinite(snapshot, field, "a halo's sum", snapshot.levels.keys());
  }
  return comm.gather(kept)?.flat();
}

/** Collective. Cells in a subhalo count for everything that holds it, too. */
function forEachPart(
  tree: MergeTree,
  cuts: readonly Cut[],
  measured: Measured,
  visit: (identity: Identity, part: Part) => void,
): void {
  const { snapshot } = tree;
  const factors = snapshot.levels.map((_, level) =>
    summedIntegrands(snapshot, integrandsOf(measured)).map((fields) =>
      fields.map((name) => snapshot.field(name, level)),
    ),
  );
  const rising = [...cuts.keys()].sort((a, b) => cuts[a].boundaryValue - cuts[b].boundaryValue);
  const tileSums = new TileSums();
  forEachTile(tree, (level, index) => {
    const integrands = factors[level].map((fields) => fields.map((field) => field.fab(index).read()));
    const tile = { values: integrands[0][0], labels: tree.labels(level, index) };
    const { rows, maxima } = tree.nodes(level, index);
    const corner = perAxis((axis) => tile.values.box.lo[axis] - snapshot.levels[level].geometry.domain.lo[axis]);
    tileSums.select(tile, cuts[rising[0]].boundaryValue);
    for (const cut of rising) {
      const { boundaryValue } = cuts[cut];
      const tileRegions = new TileRegions(rows, maxima, cuts[cut]);
      for (const [innermost, { cells, indexSums, sums }] of tileSums.add(
        tile,
        boundaryValue,
        tileRegions,
        integrands,
        corner,
      )) {
        for (let region: TileRegion | undefined = innermost; region; region = region.outer) {
          const { periods, saddle, outer } = region;
          const row = ROW * region.node;
          const winds = (axis: number): number => Number(rows[row + WINDING + axis] >= boundaryValue);
          const winding = AXES.reduce((bits: number, axis) => bits | (winds(axis) << axis), 0);
          visit(
            {
              cut,
              node: rows[row + ID],
              outer: outer ? rows[ROW * outer.node + ID] : -1,
              saddle,
              peak: pointAt(rows, row + PEAK),
            },
            { level, cells, indexSums, periods, winding, sums },
          );
        }
      }
    }
  });
}
