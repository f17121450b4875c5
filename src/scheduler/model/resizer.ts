/** `--sidecars auto`: when to move ranks between the simulation and its sidecars. It lives on rank 0. */
import { formatSeconds } from "../../quantities.ts";
import type { Groups } from "../groups.ts";
import type { Task } from "../scheduled-task.ts";
import type { Forecast } from "./forecast.ts";
import { boundOf, paceOf, type TaskCost } from "./pace.ts";

export interface Resize {
  readonly sidecars: number;
  readonly reason: string;
}

/** Hysteresis. A partition is kept until it has been timed this often, ... */
const SETTLING_STEPS = 4;
const SETTLING_TASKS = 2;
/** ... and another must save this part of the time left, and so many times what a resize costs, at so many steps running. */
const LEAST_GAIN = 0.05;
const LEAST_RETURN = 2;
const VOTES = 3;
/** Until a resize has been timed, it is taken to cost this many steps, and seconds for code to load and warm up. */
const GUESSED_STEPS = 2;
const GUESSED_SECONDS = 0.3;

export class Resizer {
  readonly #forecast: Forecast;
  readonly #tasks: readonly Task[];
  readonly #groups: Groups;
  readonly #ranks: number;
  /** The first step of the present partition. */
  #since: number | undefined;
  #votes = 0;
  /** The numbers of sidecars that the run has left. Each time that it has left one, going back takes more votes. */
  readonly #left: number[] = [];
  #price: number | undefined;

  constructor(forecast: Forecast, tasks: readonly Task[], groups: Groups, ranks: number) {
    this.#forecast = forecast;
    this.#tasks = tasks.filter(({ place }) => place !== "attach");
    this.#groups = groups;
    this.#ranks = ranks;
  }

  /** A resize has ended, and took so many seconds. */
  noteResize(seconds: number): void {
    this.#since = undefined;
    this.#votes = 0;
    this.#price = seconds;
  }

  /** Call it once a step, with a forecast that is up to date. */
  propose(step: number, sidecars: number): Resize | undefined {
    this.#since ??= step;
    const forecast = this.#forecast;
    const since = this.#since;
    const regular = this.#tasks.filter(({ name, every }) => (forecast.periodOf(name) ?? every) !== undefined);
    // A task that is seldom due, or is not due yet, must not hold up the decision for ever: its older timings will do.
    const isSeldom = ({ name, every }: Task): boolean =>
      Math.max(forecast.periodOf(name) ?? every ?? 0, (step - since) / SETTLING_TASKS) > 5 * SETTLING_STEPS;
    const isTimed = (task: Task): boolean =>
      forecast.timingsSince(task.name, since) >= SETTLING_TASKS || (forecast.queued(task.name) === 0 && isSeldom(task));
    if (step < since + SETTLING_STEPS || !forecast.stepCost || !regular.every(isTimed)) return undefined;

    const present = this.#timeLeft(sidecars);
    let best = { sidecars, seconds: present };
    // The fit is not trusted far from what has been timed, so the simulation keeps at least half of its ranks.
    const isNear = (count: number): boolean => 2 * (this.#ranks - count) >= this.#ranks - sidecars;
    for (const count of this.#groups.choices(this.#ranks).filter(isNear)) {
      const seconds = this.#timeLeft(count);
      if (seconds < best.seconds) best = { sidecars: count, seconds };
    }
    const price = this.#price ?? GUESSED_SECONDS + (GUESSED_STEPS * present) / Math.max(1, forecast.stepsLeft);
    const isWorthIt = present - best.seconds > Math.max(LEAST_GAIN * present, LEAST_RETURN * price);
    this.#votes = isWorthIt ? this.#votes + 1 : 0;
    const returns = this.#left.filter((count) => count === best.sidecars).length;
    if (this.#votes < VOTES * (1 + returns)) return undefined;
    this.#left.push(sidecars);
    const [now, then] = [present, best.seconds].map(formatSeconds);
    return { sidecars: best.sidecars, reason: `auto: the rest of the run should take ${then} instead of ${now}` };
  }

  #timeLeft(sidecars: number): number {
    const forecast = this.#forecast;
    const { stepsLeft, stepCost = { work: 0, serial: 0 } } = forecast;
    const tasks = this.#tasks.map(({ name, every, place, group }): TaskCost => {
      const times = stepsLeft / (forecast.periodOf(name) ?? every ?? Infinity);
      const { work = 0, serial = 0 } = forecast.costOf(name) ?? {};
      return {
        work: work * (times + forecast.queued(name)),
        serial,
        place: place as TaskCost["place"],
        group,
        copy: times * forecast.copyOf(name),
        transfer: 0,
      };
    });
    const split = { compute: this.#ranks - sidecars, groups: this.#groups.sizes(sidecars) };
    return boundOf(paceOf({ ...stepCost, work: stepsLeft * stepCost.work }, tasks, split, forecast.share));
  }
}
