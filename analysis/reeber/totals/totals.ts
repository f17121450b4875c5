/** Sums over halos. Each component sends exact partial sums to the rank that holds its halo's peak. */
import { type MultiFab, perAxis, type Snapshot } from "../../../src/amr/index.ts";
import { ExactSum } from "../../../src/math/index.ts";
import type { Component } from "../components/component.ts";
import type { Membership, Memberships } from "../components/label-propagation.ts";
import type { Leaves } from "../leaves/leaves.ts";
import type { Peak } from "../leaves/peak.ts";
import { RecordExchange } from "../record-exchange.ts";
import type { Integrand } from "./measures.ts";
import { type Part, packed, type Totals, unpacked } from "./parts.ts";
import { summedIntegrands, weightedTotals } from "./weighted-totals.ts";

/** Collective. Gives `take` the totals of each halo whose peak is on this rank and at least `leastPeak` high. */
export function sumOverHalos(
  snapshot: Snapshot,
  integrands: readonly Integrand[],
  components: readonly Component[],
  memberships: Memberships,
  leaves: Leaves,
  leastPeak: number,
  take: (root: number, totals: Totals) => void,
): void {
  const { comm, levels, hasUniformCells } = snapshot;
  const factors = levels.map((_, level) =>
    summedIntegrands(snapshot, integrands).map((fields) => fields.map((name) => snapshot.field(name, level))),
  );
  const scratch = new ExactSum();
  const exchange = new RecordExchange();
  const halos = new Map<number, Part[]>();
  const receive = (root: number, part: Part): void => {
    const parts = halos.get(root);
    if (parts) parts.push(part);
    else halos.set(root, [part]);
  };
  const partOf = (component: Component, { periods, winding }: Membership): Part => {
    const { level } = component.patch;
    // The first integrand is the field that was searched, which was summed on the way.
    const sums = factors[level].map(
      (fields, n) => (n === 0 && hasUniformCells && component.sum) || sumOver(component, fields, scratch),
    );
    return { level, cells: component.cells, indexSums: component.indexSums, periods, winding, sums };
  };
  components.forEach((component, n) => {
    if (component.highest < leastPeak || memberships.joined.has(n)) return;
    const isolated = memberships.of(n);
    take(n, totalsOf(isolated.root, [partOf(component, isolated)], leaves, scratch));
  });
  memberships.joined.forEach((membership, n) => {
    const { root } = membership;
    if (root.value < leastPeak) return;
    const part = partOf(components[n], membership);
    if (root.rank === comm.rank) receive(root.component, part);
    else exchange.add(root.rank, root.component, ...packed(part));
  });
  exchange.exchange(comm, (next) => receive(next(), unpacked(next)));
  halos.forEach((parts, root) => {
    take(root, totalsOf(memberships.of(root).root, parts, leaves, scratch));
  });
}

function sumOver({ patch, runs, members }: Component, factors: readonly MultiFab[], sum: ExactSum): number[] {
  const [array, ...weights] = factors.map((field) => field.fab(patch.box).read());
  sum.clear();
  for (const run of members) {
    const first = runs.first(run);
    const start = array.index(first, runs.j(run), runs.k(run));
    if (weights.length === 0) {
      sum.addAll(array.data, start, start + runs.length(run));
      continue;
    }
    for (let n = 0; n < runs.length(run); n++) {
      let product = array.data[start + n];
      for (const weight of weights) product *= weight.get(first + n, runs.j(run), runs.k(run));
      sum.add(product);
    }
  }
  return sum.pack();
}

/** A halo's totals from its parts, of which there is at least one. */
export function totalsOf({ value, cell }: Peak, parts: readonly Part[], leaves: Leaves, scratch: ExactSum): Totals {
  if (!leaves.hasUniformCells)
    return { peak: { value, cell }, ...weightedTotals(parts, leaves.geometries[0], scratch) };
  let cells = 0;
  let volume = 0;
  const sums = parts[0].sums.map(() => 0);
  for (let level = 0; level <= leaves.finest; level++) {
    const { cellVolume } = leaves.geometries[level];
    let count = 0;
    for (const part of parts) if (part.level === level) count += part.cells;
    cells += count;
    volume += count * cellVolume;
    for (let n = 0; count > 0 && n < sums.length; n++) {
      scratch.clear();
      for (const part of parts) if (part.level === level) scratch.merge(part.sums[n]);
      sums[n] += scratch.value * cellVolume;
    }
  }
  return { peak: { value, cell }, cells, volume, sums, center: perAxis((axis) => centroid(parts, axis, leaves)) };
}

function centroid(parts: readonly Part[], axis: number, leaves: Leaves): number | null {
  for (const { winding } of parts) if (winding & (1 << axis)) return null;
  const geometry = leaves.geometries[leaves.finest];
  const cells = meanIndex(parts, axis, leaves) ?? largeMeanIndex(parts, axis, leaves);
  return geometry.wrap(axis, geometry.lo[axis] + cells * geometry.cellSize[axis]);
}

/**
 * The centroid in cells of the finest level, folded into the domain. It is worked in whole numbers, with lengths in half
 * cells and volumes in cells. Undefined if those could pass 2^53.
 */
function meanIndex(parts: readonly Part[], axis: number, leaves: Leaves): number | undefined {
  let volume = 0;
  let moment = 0;
  let mostPeriods = 0;
  for (const { level, cells, indexSums, periods } of parts) {
    const ratio = leaves.ratio(leaves.finest, level);
    const weight = ratio[0] * ratio[1] * ratio[2];
    const shift = periods[axis] * leaves.geometries[level].period[axis];
    volume += weight * cells;
    moment += weight * ratio[axis] * (2 * indexSums[axis] + cells * (2 * shift + 1));
    mostPeriods = Math.max(mostPeriods, Math.abs(periods[axis]));
  }
  const period = 2 * volume * leaves.geometries[leaves.finest].domain.size[axis];
  if (period * (mostPeriods + 2) > Number.MAX_SAFE_INTEGER) return undefined;
  return (moment >= 0 && moment < period ? moment : ((moment % period) + period) % period) / (2 * volume);
}

/** The same for numbers of any size, and far slower. */
function largeMeanIndex(parts: readonly Part[], axis: number, leaves: Leaves): number {
  let volume = 0n;
  let moment = 0n;
  for (const { level, cells, indexSums, periods } of parts) {
    const ratio = leaves.ratio(leaves.finest, level);
    const weight = BigInt(ratio[0] * ratio[1] * ratio[2]);
    const shift = periods[axis] * leaves.geometries[level].period[axis];
    volume += weight * BigInt(cells);
    moment += weight * BigInt(ratio[axis]) * (2n * BigInt(indexSums[axis]) + BigInt(cells) * BigInt(2 * shift + 1));
  }
  const period = 2n * volume * BigInt(leaves.geometries[leaves.finest].domain.size[axis]);
  return Number(((moment % period) + period) % period) / Number(2n * volume);
}
