/** How many neighbours a cell has: across faces; along the edges of the Freudenthal triangulation; or all round. */
export type Connectivity = 6 | 14 | 26;

/** The neighbours of cell (i, j, k) in one row: from i + `from` to i + `to`, in row (j + `dj`, k + `dk`). */
export interface NeighbourRow {
  readonly dj: number;
  readonly dk: number;
  readonly from: number;
  readonly to: number;
}

const STEPS = [-1, 0, 1];

function isNeighbour(connectivity: Connectivity, offset: readonly number[]): boolean {
  if (connectivity === 6) return offset.filter((step) => step !== 0).length <= 1;
  return connectivity === 26 || !(offset.includes(1) && offset.includes(-1));
}

/** A cell's neighbourhood, itself included, row by row. */
export function neighbourRows(connectivity: Connectivity): NeighbourRow[] {
  return STEPS.flatMap((dk) =>
    STEPS.flatMap((dj) => {
      const steps = STEPS.filter((di) => isNeighbour(connectivity, [di, dj, dk]));
      return steps.length > 0 ? { dj, dk, from: Math.min(...steps), to: Math.max(...steps) } : [];
    }),
  );
}
