/**
 * A step begins by swapping `old` and `new`, so a cell that `advance` does not set holds the value of two steps ago: a
 * state that was meant to stay as it is would be zero at every other step. To notice that, a sample of the cells is
 * given sentinel values beforehand. The sample is a fixed lattice, so it does not depend on the boxes.
 */
import type { Box, IntVect } from "../grid/box.ts";
import type { MultiFab } from "../grid/multifab.ts";

const SPACING = 8;

/** So near the stale value that it serves as well for a first guess, yet no step would arrive at it. */
const sentinelFor = (stale: number): number => stale * (1 + Math.PI * 1e-7) + Math.PI * 1e-150;

export interface UnsetCell {
  readonly component: string;
  readonly cell: IntVect;
  /** Whether it has been given a value since it was found. */
  isSetNow(): boolean;
}

/** Puts sentinels in the sample of `next`. Call the result after `advance`: it restores the cells that still have their
 * sentinel, and gives one of them whose stale value differs from that in `previous`.
 */
export function plantSentinels(next: MultiFab, previous: MultiFab): () => UnsetCell | undefined {
  const stale: number[] = [];
  forEachSample(next, (data, at) => {
    stale.push(data[at]);
    data[at] = sentinelFor(data[at]);
  });
  return () => {
    let unset: UnsetCell | undefined;
    let n = 0;
    forEachSample(next, (data, at, box, component) => {
      const value = stale[n++];
      if (data[at] !== sentinelFor(value)) return;
      data[at] = value;
      const before = previous.fab(box).read(component);
      if (unset || before.data[at] === value) return;
      const cell = cellAt(before.box, at);
      unset = { component: next.components[component], cell, isSetNow: () => data[at] !== value };
    });
    return unset;
  };
}

function forEachSample(
  field: MultiFab,
  visit: (data: Float64Array, at: number, box: number, component: number) => void,
): void {
  const firstFrom = (index: number): number => Math.ceil(index / SPACING) * SPACING;
  for (const fab of field.localFabs()) {
    const { lo, hi } = fab.box;
    for (const component of field.components.keys()) {
      const array = fab.write(component);
      for (let k = firstFrom(lo[2]); k <= hi[2]; k += SPACING) {
        for (let j = firstFrom(lo[1]); j <= hi[1]; j += SPACING) {
          for (let i = firstFrom(lo[0]); i <= hi[0]; i += SPACING)
            visit(array.data, array.index(i, j, k), fab.index, component);
        }
      }
    }
  }
}

function cellAt({ lo, size }: Box, at: number): IntVect {
  const row = Math.floor(at / size[0]);
  return [lo[0] + (at % size[0]), lo[1] + (row % size[1]), lo[2] + Math.floor(row / size[1])];
}
