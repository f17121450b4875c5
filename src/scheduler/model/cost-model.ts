/** A finished or running job's own timings, played again on other partitions. */

import { createRequire } from "node:module";
import { boundOf, type Cost, paceOf, type Split, secondsOn, type TaskCost } from "./pace.ts";
import { fitScaling, median, type Sample, type Scaling, type Share, slowness } from "./scaling.ts";

export interface TaskTimings extends Pick<TaskCost, "place" | "group" | "copy" | "transfer"> {
  readonly name: string;
  /** The steps to play, at which it was due. */
  readonly steps: readonly number[];
  /** Those of the run that is played. */
  readonly samples: readonly Sample[];
  /** Those of other runs of the same deck, which only help to fit the scaling. */
  readonly others: readonly Sample[];
}

export interface Timings {
  readonly share: Share;
  /** Of the steps alone, without their tasks. */
  readonly compute: Pick<TaskTimings, "samples" | "others">;
  readonly tasks: readonly TaskTimings[];
}

export interface Prediction {
  /** From the first step until the last task is done. */
  readonly seconds: number;
  /** For how long the simulation's ranks step, and the busiest group analyses: in situ, the simulation's. */
  readonly compute: number;
  readonly analysis: number;
}

/** Steps are played in at most this many stretches, within which their costs are taken to be even. */
const STRETCHES = 50;
const CONFIDENCE = 0.95;

interface Stretch {
  readonly compute: Cost;
  readonly tasks: readonly TaskCost[];
  /** The tasks of its last step that has any, and the compute that follows that step. */
  readonly last: readonly TaskCost[];
  readonly after: Cost;
}

/** The serial fraction to use, and the factor by which the times that were measured may be off. */
type Guess = (scaling: Scaling, error: number) => readonly [serial: number, factor: number];

export class CostModel {
  readonly computeScaling: Scaling;
  readonly taskScalings: ReadonlyMap<string, Scaling>;
  readonly #timings: Timings;
  readonly #likely: readonly Stretch[];

  constructor(timings: Timings) {
    const fit = ({ samples, others }: Timings["compute"]): Scaling =>
      fitScaling([...samples, ...others], timings.share);
    this.#timings = timings;
    // The first row holds the initial data, which is no step.
    this.computeScaling = fit({ ...timings.compute, samples: timings.compute.samples.slice(1) });
    this.taskScalings = new Map(timings.tasks.map((task) => [task.name, fit(task)]));
    this.#likely = this.#stretches(({ serial }) => [serial, 1]);
  }

  predict(split: Split): Prediction {
    return this.#play(this.#likely, split);
  }

  /** The least and the most time that the scatter of the timings and the doubt about the scaling allow. */
  interval(split: Split): [number, number] {
    const times = [0, 1].flatMap((end) =>
      [-1, 1].map((sign) => {
        const stretches = this.#stretches(({ range }, error) => [range[end], Math.max(0, 1 + sign * error)]);
        return this.#play(stretches, split).seconds;
      }),
    );
    return [Math.min(...times), Math.max(...times)];
  }

  /** A group is done when it has worked through all that it was sent, and no sooner than the last of it allows. */
  #play(stretches: readonly Stretch[], split: Split): Prediction {
    const { share } = this.#timings;
    const done = new Map<string, number>();
    const busy = new Map<string, number>();
    let clock = 0;
    let stepping = 0;
    for (const { compute, tasks, last, after } of stretches) {
      const pace = paceOf(compute, tasks, split, share);
      const tail = paceOf(compute, last, split, share);
      const start = clock;
      clock += pace.simulation;
      stepping += secondsOn(compute, split.compute, share);
      for (const [name, stages] of pace.groups) {
        const { transfer = 0, analysis = 0 } = tail.groups.get(name) ?? {};
        const sent = clock - secondsOn(after, split.compute, share);
        const work = boundOf({ simulation: 0, groups: new Map([[name, stages]]) });
        if (work > 0) done.set(name, Math.max(Math.max(done.get(name) ?? 0, start) + work, sent + transfer + analysis));
        busy.set(name, (busy.get(name) ?? 0) + stages.analysis);
      }
    }
    const analysis = busy.size > 0 ? Math.max(...busy.values()) : clock - stepping;
    return { seconds: Math.max(clock, ...done.values()), compute: stepping, analysis };
  }

  #stretches(guess: Guess): Stretch[] {
    const { share, compute, tasks } = this.#timings;
    const costs = (samples: readonly Sample[], scaling: Scaling, skipped = 0): Map<number, Cost> => {
      const workOf = ({ seconds, ranks }: Sample, serial: number): number => seconds / slowness(serial, share(ranks));
      const [serial, factor] = guess(
        scaling,
        relativeError(samples.slice(skipped).map((sample) => workOf(sample, scaling.serial))),
      );
      return new Map(samples.map((sample) => [sample.step, { work: factor * workOf(sample, serial), serial }]));
    };
    const steps = [...costs(compute.samples, this.computeScaling, 1)];
    const byStep = tasks.map(({ name, steps, samples, place, group, copy, transfer }) => {
      const timed = costs(samples, this.taskScalings.get(name) as Scaling);
      const [{ serial }] = timed.values();
      const usual = { work: median([...timed.values()].map(({ work }) => work)), serial };
      return new Map(steps.map((step) => [step, { ...(timed.get(step) ?? usual), place, group, copy, transfer }]));
    });
    const length = Math.ceil(steps.length / STRETCHES);
    return Array.from({ length: Math.ceil(steps.length / length) }, (_, n) => {
      const own = steps.slice(n * length, (n + 1) * length);
      const tasksAt = (some: typeof own): TaskCost[] =>
        byStep.flatMap((due) => {
          const found = some.flatMap(([step]) => due.get(step) ?? []);
          const { length } = found;
          return length > 0
            ? { ...found[0], ...total(found), copy: length * found[0].copy, transfer: length * found[0].transfer }
            : [];
        });
      const end = own.findLastIndex(([step]) => byStep.some((due) => due.has(step)));
      const computeOf = (some: typeof own): Cost => total(some.map(([, cost]) => cost));
      return {
        compute: computeOf(own),
        tasks: tasksAt(own),
        last: tasksAt(own.slice(Math.max(0, end), end + 1)),
        after: computeOf(own.slice(end + 1)),
      };
    });
  }
}

const total = (costs: readonly Cost[]): Cost => ({
  work: costs.reduce((sum, { work }) => sum + work, 0),
  serial: costs[0]?.serial ?? 0,
});

/**
 * Student's interval for the mean of some timings, over that mean. Their scatter is taken from the differences of
 * neighbours, s^2 = sum (x[n] - x[n-1])^2 / 2 (n - 1), so that a steady drift does not count as noise.
 */
function relativeError(values: readonly number[]): number {
  const count = values.length;
  const mean = values.reduce((sum, value) => sum + value, 0) / count;
  if (count < 2 || mean === 0) return 0;
  const squares = values.slice(1).reduce((sum, value, n) => sum + (value - values[n]) * (value - values[n]), 0);
  // Its hundreds of files are loaded only when wanted.
  const student: (p: number, freedom: number) => number = createRequire(import.meta.url)(
    "@stdlib/stats-base-dists-t-quantile",
  );
  return (student((1 + CONFIDENCE) / 2, count - 1) * Math.sqrt(squares / (2 * (count - 1) * count))) / mean;
}
