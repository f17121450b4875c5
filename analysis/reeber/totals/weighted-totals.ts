/** A halo's totals where cells differ in volume, so that its volume and its centre are sums over cells too. */
import { CELL_CENTER, CELL_VOLUME, type Geometry, perAxis, type Snapshot } from "../../../src/amr/index.ts";
import type { ExactSum } from "../../../src/math/index.ts";
import type { Integrand } from "./measures.ts";
import type { Part, Totals } from "./parts.ts";

/** What is summed over a halo's cells. Where they differ in volume, that and its three first moments come last. */
export function summedIntegrands(
  { hasUniformCells }: Snapshot,
  integrands: readonly Integrand[],
): readonly Integrand[] {
  if (hasUniformCells) return integrands;
  return [...integrands, [], ...CELL_CENTER.map((center) => [center])].map((fields) => [...fields, CELL_VOLUME]);
}

/** The parts' sums are those of `summedIntegrands`. */
export function weightedTotals(parts: readonly Part[], geometry: Geometry, scratch: ExactSum): Omit<Totals, "peak"> {
  const total = (n: number, some = parts): number =>
    some.reduce((sum, part) => sum.merge(part.sums[n]), scratch.clear()).value;
  const volumeAt = parts[0].sums.length - 4;
  const volume = total(volumeAt);
  const center = perAxis((axis) => {
    if (parts.some(({ winding }) => winding & (1 << axis))) return null;
    // The parts in each periodic image are summed exactly, and the images are then added in a fixed order.
    const images = [...new Set(parts.map(({ periods }) => periods[axis]))].sort((a, b) => a - b);
    let moment = total(volumeAt + 1 + axis);
    for (const image of images) {
      const moved = parts.filter(({ periods }) => periods[axis] === image);
      moment += image * geometry.lengths[axis] * total(volumeAt, moved);
    }
    return geometry.wrap(axis, moment / volume);
  });
  const cells = parts.reduce((count, part) => count + part.cells, 0);
  return { cells, volume, sums: Array.from({ length: volumeAt }, (_, n) => total(n)), center };
}
