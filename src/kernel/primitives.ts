/**
 * What a formula may use beside `+ - * /`, comparisons, `&& || !` and `?:`.
 *
 * These are the scalar meanings, under which a `.lane.ts` or `.kernel.ts` file runs as ordinary TypeScript. The build
 * swaps in `compiler/symbolic.ts`, which gives each its SIMD meaning. Both round identically.
 */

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
  let state = start;
  for (let n = 0; n < limit && !done(state); n++) state = step(state);
  return state;
}

export interface Iteration<State> {
  readonly done: (state: State) => boolean;
  readonly step: (state: State) => State;
  readonly limit: number;
}
