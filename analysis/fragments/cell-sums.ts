/** What Reeber's labelled cells give beyond its own totals: a label for each cell, and each fragment's moments. */
import { CELL_CENTER, MultiFab, perAxis, type Snapshot } from "../../src/amr/index.ts";
import { ExactSum } from "../../src/comm/index.ts";
import type { Search } from "../reeber/index.ts";

/** Names a fragment by where its peak is kept. It follows the ranks, and so never reaches a product. */
export const labelOf = ({ rank, component }: { rank: number; component: number }, ranks: number): number =>
  rank + ranks * component;

/** The rank that has the peak. */
export const ownerOfLabel = (label: number, ranks: number): number => label % ranks;

/** By level, the label of each cell that is in a fragment. */
export function labelCells({ comm, levels }: Snapshot, { components, memberships }: Search): MultiFab[] {
  const labels = levels.map(({ boxes, owners }) => new MultiFab(comm, boxes, owners));
  components.list.forEach(({ patch, runs, members }, piece) => {
    const array = labels[patch.level].fab(patch.box).write();
    const label = labelOf(memberships.of(piece).root, comm.size);
    for (const run of members) {
      const start = array.index(runs.first(run), runs.j(run), runs.k(run));
      array.data.fill(label, start, start + runs.length(run));
    }
  });
  return labels;
}

/** The two axes of each second moment. */
export const PAIRS = [0, 1, 2].flatMap((a) => [0, 1, 2].slice(a).map((b) => [a, b]));

/** Where each kind of sum starts. With u the offset from the peak, they are of m, m u, V, V u, and V u u by `PAIRS`. */
export const MASS = 0;
export const MASS_FIRST = 1;
export const VOLUME = 4;
export const FIRST = 5;
export const SECOND = 8;
const SUMS = SECOND + PAIRS.length;

/**
 * Collective. By label, the exact sums of the fragments whose peaks this rank has. Lengths are in cells of the finest
 * level, as are volumes if the cells are uniform. Offsets are from the centre of the peak's cell there, so a fragment far from the origin loses no digits.
 */
export function sumMoments(snapshot: Snapshot, search: Search, density: string): Map<number, number[]> {
  const { comm } = snapshot;
  const { components, memberships, leaves } = search;
  const densities = snapshot.levels.map((_, level) => snapshot.field(density, level));
  const volumes = snapshot.levels.map((_, level) =>
    snapshot.hasUniformCells ? undefined : snapshot.cellVolumes(level),
  );
  const centers = snapshot.levels.map((_, level) =>
    snapshot.attributes.movedNodes ? CELL_CENTER.map((name) => snapshot.field(name, level)) : [],
  );
  const { cellSize } = leaves.geometries[leaves.finest];
  const sums = Array.from({ length: SUMS }, () => new ExactSum());
  const outgoing = new Map<number, { label: number; packed: number[][] }[]>();
  components.list.forEach(({ patch: { level, box }, runs, members }, piece) => {
    const { root, periods } = memberships.of(piece);
    const geometry = leaves.geometries[level];
    const { domain, period } = geometry;
    const ratio = leaves.ratio(leaves.finest, level);
    const origin = perAxis((a) => (periods[a] * period[a] - domain.lo[a] + 0.5) * ratio[a] - root.cell[a] - 0.5);
    const values = densities[level].fab(box).read();
    const ownVolumes = volumes[level]?.fab(box).read();
    const ownCenters = centers[level].map((field) => field.fab(box).read());
    const offset = new Float64Array(3);
    for (const sum of sums) sum.clear();
    for (const run of members) {
      const j = runs.j(run);
      const k = runs.k(run);
      for (let i = runs.first(run); i <= runs.last(run); i++) {
        offset[0] = origin[0] + i * ratio[0];
        offset[1] = origin[1] + j * ratio[1];
        offset[2] = origin[2] + k * ratio[2];
        for (let axis = 0; axis < ownCenters.length; axis++)
          offset[axis] += (ownCenters[axis].get(i, j, k) - geometry.cellCenter(i, j, k)[axis]) / cellSize[axis];
        const volume = ownVolumes ? ownVolumes.get(i, j, k) : ratio[0] * ratio[1] * ratio[2];
        addCell(sums, volume * values.get(i, j, k), volume, offset, ratio);
      }
    }
    const part = { label: labelOf(root, comm.size), packed: sums.map((sum) => sum.pack()) };
    if (!outgoing.get(root.rank)?.push(part)) outgoing.set(root.rank, [part]);
  });
  const gathered = comm.exchangeValues(outgoing).flat();
  const byLabel = new Map<number, number[][][]>();
  for (const { label, packed } of gathered) if (!byLabel.get(label)?.push(packed)) byLabel.set(label, [packed]);
  const totalsOf = (pieces: number[][][]): number[] =>
    sums.map((sum, n) => pieces.reduce((total, packed) => total.merge(packed[n]), sum.clear()).value);
  return new Map([...byLabel].map(([label, pieces]) => [label, totalsOf(pieces)]));
}

/** A cell is a uniform block, whose own second moment is its side squared over 12. */
function addCell(sums: ExactSum[], mass: number, volume: number, offset: Float64Array, sides: readonly number[]): void {
  sums[MASS].add(mass);
  sums[VOLUME].add(volume);
  for (let axis = 0; axis < 3; axis++) {
    sums[MASS_FIRST + axis].add(mass * offset[axis]);
    sums[FIRST + axis].add(volume * offset[axis]);
  }
  for (let n = 0; n < PAIRS.length; n++) {
    const a = PAIRS[n][0];
    const b = PAIRS[n][1];
    sums[SECOND + n].add(volume * (offset[a] * offset[b] + (a === b ? (sides[a] * sides[a]) / 12 : 0)));
  }
}
