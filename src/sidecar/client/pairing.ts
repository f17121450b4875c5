/** One level as both groups see it: the same boxes, with a distribution map for each (Friesen et al. 2016, section 3.2). */
import { BoxArray, DistributionMap, Geometry, type SnapshotLevel } from "../../amr/index.ts";
import type { ManifestLevel } from "./manifest.ts";
import { cellsOf } from "./stream.ts";

/**
 * Lays the writers' boxes end to end, and gives each reader an equal stretch. A reader then hears from few writers, and
 * takes long runs of each one's stream, whatever the shapes of their regions.
 */
function pairedMap({ boxes, writers }: ManifestLevel, readers: number): DistributionMap {
  const cells = writers.map((_, box) => cellsOf(boxes, box));
  const total = cells.reduce((sum, count) => sum + count, 0);
  const owners = new Int32Array(writers.length);
  let before = 0;
  for (const box of [...writers.keys()].sort((a, b) => writers[a] - writers[b] || a - b)) {
    owners[box] = Math.min(readers - 1, Math.floor(((before + cells[box] / 2) * readers) / total));
    before += cells[box];
  }
  return new DistributionMap(owners);
}

const isSame = (a: readonly number[], b: readonly number[]): boolean =>
  a.length === b.length && a.every((value, n) => value === b[n]);

/** The readers' layouts. Those that have not changed since the last snapshot are kept, and their copy plans with them. */
export class Pairing {
  readonly #readers: number;
  readonly #known: { given: ManifestLevel; boxes: BoxArray; owners: DistributionMap }[] = [];

  constructor(readers: number) {
    this.#readers = readers;
  }

  layoutsOf(levels: readonly ManifestLevel[]): SnapshotLevel[] {
    return levels.map((given, level) => {
      const last = this.#known[level]?.given;
      if (!last || !isSame(last.boxes, given.boxes) || !isSame(last.writers, given.writers)) {
        this.#known[level] = { given, boxes: BoxArray.unpack(given.boxes), owners: pairedMap(given, this.#readers) };
      }
      const { boxes, owners } = this.#known[level];
      return { geometry: Geometry.unpack(given.geometry), boxes, owners, step: given.step };
    });
  }
}
