/** How many steps each level takes for one of the level below. */

/** `Auto` takes as many as the ratio; `Optimal` whatever needs the fewest cell updates; a list gives each level's. */
export type Subcycling = "None" | "Auto" | "Optimal" | readonly number[];

export interface LevelStep {
  /** The longest stable step. */
  readonly dt: number;
  readonly cells: number;
  /** To the level below. */
  readonly ratio: number;
}

/** The substeps of one level, where the mode fixes them. */
export function fixedSubsteps(mode: Subcycling, level: number, ratio: number): number {
  if (level === 0 || mode === "None") return 1;
  return typeof mode === "string" ? ratio : mode[Math.min(level, mode.length) - 1];
}

/** The longest coarse step that some substeps allow, and the cell updates in it. */
export function coarseStepOf(
  levels: readonly LevelStep[],
  substeps: readonly number[],
): { dt: number; updates: number } {
  let dt = Infinity;
  let updates = 0;
  let steps = 1;
  levels.forEach((level, n) => {
    steps *= substeps[n];
    dt = Math.min(dt, steps * level.dt);
    updates += steps * level.cells;
  });
  return { dt, updates };
}

/** The substeps of every level, given that the coarse step will be no longer than `limit` anyway. */
export function chooseSubsteps(mode: Subcycling, levels: readonly LevelStep[], limit = Infinity): number[] {
  if (mode !== "Optimal") return levels.map(({ ratio }, level) => fixedSubsteps(mode, level, ratio));
  const patterns = levels.reduce<number[][]>(
    (heads, { ratio }) => heads.flatMap((head) => Array.from({ length: ratio }, (_, n) => [...head, n + 1])),
    [[]],
  );
  const cost = (substeps: readonly number[]): number => {
    const { dt, updates } = coarseStepOf(levels, substeps);
    return limit < Infinity ? (dt >= limit ? updates : Infinity) : updates / dt;
  };
  return patterns.reduce((best, pattern) => (cost(pattern) < cost(best) ? pattern : best));
}
