/** The one loop of a formula, in its scalar meaning. `symbolic.ts` has its meaning on lanes. */

/** One cell's value: a number here, a SIMD lane once compiled. */
export type Lane = number;

/**
 * Applies `step` until `done`, at most `limit` times. A lane that is done keeps its value while the others go on,
 * so no cell's result depends on which cell shares its vector.
 */
export function iterate<State extends Readonly<Record<string, Lane>>>(
  start: State,
  { done, step, limit }: Iteration<State>,
): State {
  requireLimit(limit);
  let state = start;
  for (let n = 0; n < limit && !done(state); n++) state = step(state);
  return state;
}

export function requireLimit(limit: unknown): void {
  if (!(typeof limit === "number" && limit >= 0))
    throw new RangeError("iterate needs a `limit`: the most steps to take, which is the same for every cell");
}

export interface Iteration<State> {
  readonly done: (state: State) => boolean;
  readonly step: (state: State) => State;
  readonly limit: number;
}
