import type { ReadonlyArray3 } from "./array3.ts";
import type { Box, IntVect } from "./box.ts";
import type { MultiFab } from "./multifab.ts";

export interface BadCell {
  readonly component: string;
  readonly cell: IntVect;
  readonly value: number;
}

/**
 * Collective. The first NaN or infinity among valid cells, by component and then in C order, whatever the layout.
 * `known` names components that are known to be finite on this rank.
 */
export function findNonFinite(data: MultiFab, known: readonly string[] = []): BadCell | undefined {
  const earlier = (a: BadCell | undefined, b: BadCell | undefined): BadCell | undefined => {
    if (!a || !b) return a ?? b;
    const order = data.components.indexOf(a.component) - data.components.indexOf(b.component);
    return (order || a.cell[0] - b.cell[0] || a.cell[1] - b.cell[1] || a.cell[2] - b.cell[2]) < 0 ? a : b;
  };
  let first: BadCell | undefined;
  data.components.forEach((component, position) => {
    if (known.includes(component)) return;
    for (const fab of data.localFabs()) {
      const array = fab.read(position);
      if (isSurelyFinite(array, fab.box)) continue;
      array.forEachRow(fab.box, (start, end, j, k) => {
        const at = firstNonFinite(array.data, start, end);
        if (at < end)
          first = earlier(first, { component, cell: [fab.box.lo[0] + at - start, j, k], value: array.data[at] });
      });
    }
  });
  return data.comm.allReduce(first, earlier);
}

/** False also if a sum overflows. Sums need no branch, and two of them do not wait for each other. */
function isSurelyFinite({ data, origin, jStride, kStride }: ReadonlyArray3, { lo, hi }: Box): boolean {
  let even = 0;
  let odd = 0;
  for (let k = lo[2]; k <= hi[2]; k++) {
    for (let j = lo[1]; j <= hi[1]; j++) {
      const row = (origin + j * jStride + k * kStride) | 0;
      const last = (row + hi[0]) | 0;
      let n = (row + lo[0]) | 0;
      for (; n + 3 <= last; n += 4) {
        even += data[n] + data[n + 2];
        odd += data[n + 1] + data[n + 3];
      }
      for (; n <= last; n++) even += data[n];
    }
  }
  return Number.isFinite(even + odd);
}

function firstNonFinite(values: Float64Array, start: number, end: number): number {
  let n = start;
  while (n < end && values[n] * 0 === 0) n++;
  return n;
}
