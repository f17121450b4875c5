/** Sums over halos. Each fragment sends exact partial sums to the rank that holds its halo's peak. */
import { type IntVect, type MultiFab, perAxis, type Snapshot } from "../../../src/amr/index.ts";
import type { Fragment } from "../components/component.ts";
import type { Membership, Memberships } from "../components/label-propagation.ts";
import { HaloSum } from "../halo-sum.ts";
import type { Leaves } from "../leaves/leaves.ts";
import type { Peak } from "../leaves/peak.ts";
import { Outbox } from "../outbox.ts";
import type { Integrand } from "./measures.ts";
import { summedIntegrands, weightedTotals } from "./weighted-totals.ts";

export interface Totals {
  readonly peak: Peak;
  /** How many leaf cells there are, of any level. */
  readonly cells: number;
  readonly volume: number;
  /** For each integrand, the sum of value times cell volume. */
  readonly sums: readonly number[];
  /**
   * The centroid of the volume, folded into the domain. Null along an axis on which the halo meets its own image, and
   * NaN where the input does not say where its cells are.
   */
  readonly center: readonly [number | null, number | null, number | null];
}

/** One fragment's share. */
export interface Part {
  readonly level: number;
  readonly cells: number;
  /** The sum of its cells' indices, counted from the domain's corner. */
  readonly indexSums: IntVect;
  readonly turns: IntVect;
  readonly winding: number;
  /** For each integrand, the packed `HaloSum` of its values. */
  readonly sums: readonly (readonly number[])[];
}

/** Collective. Gives `take` the totals of each halo whose peak is on this rank and at least `leastPeak` high. */
export function addUp(
  snapshot: Snapshot,
  integrands: readonly Integrand[],
  fragments: readonly Fragment[],
  memberships: Memberships,
  leaves: Leaves,
  leastPeak: number,
  take: (root: number, totals: Totals) => void,
): void {
  const { comm, levels, hasUniformCells } = snapshot;
  const factors = levels.map((_, level) =>
    summedIntegrands(snapshot, integrands).map((fields) => fields.map((name) => snapshot.field(name, level))),
  );
  const scratch = new HaloSum();
  const outbox = new Outbox();
  const halos = new Map<number, Part[]>();
  const receive = (root: number, part: Part): void => {
    if (!halos.get(root)?.push(part)) halos.set(root, [part]);
  };
  const partOf = (fragment: Fragment, { turns, winding }: Membership): Part => {
    const { level } = fragment.patch;
    // The first integrand is the field that was searched, which was summed on the way.
    const sums = factors[level].map(
      (fields, n) => (n === 0 && hasUniformCells && fragment.sum) || sumOver(fragment, fields, scratch),
    );
    return { level, cells: fragment.cells, indexSums: fragment.indexSums, turns, winding, sums };
  };
  fragments.forEach((fragment, n) => {
    if (fragment.highest < leastPeak || memberships.joined.has(n)) return;
    const alone = memberships.of(n);
    take(n, totalsOf(alone.root, [partOf(fragment, alone)], leaves, scratch));
  });
  memberships.joined.forEach((membership, n) => {
    const { root } = membership;
    if (root.value < leastPeak) return;
    const part = partOf(fragments[n], membership);
    if (root.rank === comm.rank) receive(root.fragment, part);
    else outbox.add(root.rank, root.fragment, ...packed(part));
  });
  outbox.deliver(comm, (next) => receive(next(), unpacked(next)));
  halos.forEach((parts, root) => {
    take(root, totalsOf(memberships.of(root).root, parts, leaves, scratch));
  });
}

const product = new Float64Array(1);

function sumOver({ patch, runs, members }: Fragment, factors: readonly MultiFab[], sum: HaloSum): number[] {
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
      product[0] = array.data[start + n];
      for (const weight of weights) product[0] *= weight.get(first + n, runs.j(run), runs.k(run));
      sum.addAll(product, 0, 1);
    }
  }
  return sum.pack();
}

/** A halo's totals from its parts, of which there is at least one. */
export function totalsOf({ value, cell }: Peak, parts: readonly Part[], leaves: Leaves, scratch: HaloSum): Totals {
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
  let mostTurns = 0;
  for (const { level, cells, indexSums, turns } of parts) {
    const ratio = leaves.ratio(leaves.finest, level);
    const weight = ratio[0] * ratio[1] * ratio[2];
    const shift = turns[axis] * leaves.geometries[level].period[axis];
    volume += weight * cells;
    moment += weight * ratio[axis] * (2 * indexSums[axis] + cells * (2 * shift + 1));
    mostTurns = Math.max(mostTurns, Math.abs(turns[axis]));
  }
  const period = 2 * volume * leaves.geometries[leaves.finest].domain.size[axis];
  if (period * (mostTurns + 2) > Number.MAX_SAFE_INTEGER) return undefined;
  return (moment >= 0 && moment < period ? moment : ((moment % period) + period) % period) / (2 * volume);
}

/** The same for numbers of any size, and far slower. */
function largeMeanIndex(parts: readonly Part[], axis: number, leaves: Leaves): number {
  let volume = 0n;
  let moment = 0n;
  for (const { level, cells, indexSums, turns } of parts) {
    const ratio = leaves.ratio(leaves.finest, level);
    const weight = BigInt(ratio[0] * ratio[1] * ratio[2]);
    const shift = turns[axis] * leaves.geometries[level].period[axis];
    volume += weight * BigInt(cells);
    moment += weight * BigInt(ratio[axis]) * (2n * BigInt(indexSums[axis]) + BigInt(cells) * BigInt(2 * shift + 1));
  }
  const period = 2n * volume * BigInt(leaves.geometries[leaves.finest].domain.size[axis]);
  return Number(((moment % period) + period) % period) / Number(2n * volume);
}

/** Reads a count, and then so many numbers. */
function listOf(next: () => number): number[] {
  const list: number[] = [];
  for (let count = next(); count > 0; count--) list.push(next());
  return list;
}

export function packed({ level, cells, indexSums, turns, winding, sums }: Part): number[] {
  return [level, cells, ...indexSums, ...turns, winding, sums.length, ...sums.flatMap((sum) => [sum.length, ...sum])];
}

export function unpacked(next: () => number): Part {
  return {
    level: next(),
    cells: next(),
    indexSums: perAxis(next),
    turns: perAxis(next),
    winding: next(),
    sums: Array.from({ length: next() }, () => listOf(next)),
  };
}
