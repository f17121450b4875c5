/** One step: how long it is and exactly where it ends. */
export interface TimeStep {
  readonly dt: number;
  readonly end: number;
}

/** Steps that end within this part of a step from a target land on it, rather than leave a sliver. */
const SLIVER = 1e-9;

/**
 * Fits a wanted step to the times ahead. A step that would cross one is cut to land on it. If the step after would
 * cross an output time, the two share the interval equally, so that neither is very short.
 */
export function fitTimeStep(time: number, wanted: number, outputTimes: readonly number[], stopTime: number): TimeStep {
  const output = Math.min(...outputTimes.filter((t) => t > time && t <= stopTime));
  const target = Math.min(output, stopTime);
  if (target - time <= wanted * (1 + SLIVER)) return { dt: target - time, end: target };
  const dt = output - time < 2 * wanted ? (output - time) / 2 : wanted;
  return { dt, end: time + dt };
}
