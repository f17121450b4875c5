/**
 * When a task is due. Periodic triggers (steps and intervals) make its cadence, which gates (a condition, the state of
 * the queue and a budget) can thin out. Fixed triggers (redshifts and the last step) make appointments, which are always
 * kept. docs/architecture.md lists the steps for adding one.
 */

import { z } from "zod";
import type { SnapshotHeader } from "../amr/index.ts";
import { fingerprintOf } from "../io/index.ts";
import { conditionOption } from "../task/index.ts";

const share = z
  .array(z.string())
  .transform((words) => words.join(""))
  .transform((text) => (text.endsWith("%") ? Number(text.slice(0, -1)) / 100 : Number(text)))
  .refine((part) => part > 0 && part < 1, "expected a share of the wall time, such as 5% or 0.05");

export const triggerKeys = z.object({
  every: z.int().min(1).optional().describe("Steps between runs; 1 unless it has other steps or times to run at"),
  first: z.int().min(0).optional().describe("The first step of its cadence; 0 by default"),
  interval: z.number().positive().optional().describe("Due when the time passes a multiple of this"),
  scaleInterval: z.number().positive().optional().describe("Due when the scale factor passes a multiple of this"),
  redshifts: z.array(z.number().gt(-1)).optional().describe("Redshifts at which it is due; steps land on them"),
  last: z.boolean().optional().describe("Whether it is due at the run's last step"),
  when: conditionOption().optional().describe("A condition on the data that its cadence waits for"),
  idle: z.boolean().optional().describe("Whether its cadence waits until its sidecars have nothing to do"),
  budget: share.optional().describe("The share of the wall time past which its cadence waits"),
});

export type Triggers = Omit<z.output<typeof triggerKeys>, "first"> & { readonly first: number };

/** Stored origins hold these triggers by position, set or not. So this list must never change. */
const POSITIONAL = ["every", "first", "interval", "scaleInterval", "redshifts", "last", "when", "idle", "budget"];

/**
 * Part of the origin of a task that keeps state. Any other key counts by name, and only where it is set, so that
 * adding a trigger to Boxcar leaves the products of stored runs valid.
 */
export function fingerprintOfTriggers(
  tasks: readonly Triggers[],
  keys: readonly string[] = triggerKeys.keyof().options,
): string {
  const valuesOf = (task: Readonly<Record<string, unknown>>): unknown[] => {
    const named = keys.filter((key) => !POSITIONAL.includes(key) && task[key] !== undefined).sort();
    return [...POSITIONAL.map((key) => task[key]), ...named.map((key) => [key, task[key]])];
  };
  return fingerprintOf(tasks.map(valuesOf));
}

/** Where a run has got to. */
export interface Moment {
  readonly step: number;
  readonly time: number;
  readonly scaleFactor: number | undefined;
}

export const momentOf = ({ step, time, attributes: { scaleFactor } }: SnapshotHeader): Moment => ({
  step,
  time,
  scaleFactor,
});

/** Whether its steps depend on how fast the machine is. */
export const dependsOnTiming = ({ idle, budget }: Triggers): boolean => idle === true || budget !== undefined;

const hasPeriodicTrigger = ({ every, interval, scaleInterval }: Triggers): boolean =>
  every !== undefined || interval !== undefined || scaleInterval !== undefined;

const hasGate = (triggers: Triggers): boolean => triggers.when !== undefined || dependsOnTiming(triggers);

const hasFixedTrigger = ({ last }: Triggers, times: readonly number[]): boolean => times.length > 0 || last === true;

/**
 * `every`, with its default: a task with no periodic trigger is due at every step, unless it has a fixed trigger and no
 * gate. `times` are the simulation times of its appointments.
 */
export function stepsBetween(triggers: Triggers, times: readonly number[]): number | undefined {
  if (hasPeriodicTrigger(triggers)) return triggers.every;
  return hasFixedTrigger(triggers, times) && !hasGate(triggers) ? undefined : 1;
}

/** `times` are the simulation times of its redshifts, or those that the simulation lists for all tasks. */
export const isAppointed = ({ last }: Triggers, times: readonly number[], now: Moment, isLast: boolean): boolean =>
  (isLast && last === true) || times.includes(now.time);

/** `before` is the last step that was offered. At step 0 there is none, and every interval begins. */
export function isInCadence(
  triggers: Triggers,
  times: readonly number[],
  now: Moment,
  before: Moment | undefined,
): boolean {
  const passes = (clock: "time" | "scaleFactor", interval: number | undefined): boolean => {
    if (interval === undefined) return false;
    const periods = (moment: Moment): number => Math.floor((moment[clock] ?? 0) / interval + 1e-9);
    return before ? periods(now) > periods(before) : now.step === 0;
  };
  const { first, interval, scaleInterval } = triggers;
  const every = stepsBetween(triggers, times);
  const isStep = every !== undefined && (now.step - first) % every === 0;
  return now.step >= first && (isStep || passes("time", interval) || passes("scaleFactor", scaleInterval));
}

/** Limits on what comes after a step. Each is the first value that is not within it. */
export type Horizon = Readonly<Record<keyof Moment, number>>;

/**
 * A later step that is below all three limits, and is not the last, is not in the task's cadence, provided that no
 * clock runs backwards. Those of intervals come a little early, so that rounding cannot matter.
 */
export function cadenceHorizon(triggers: Triggers, now: Moment): Horizon {
  const { first, interval, scaleInterval } = triggers;
  const every = stepsBetween(triggers, []);
  const endOf = (value: number, period: number | undefined): number =>
    period === undefined ? Infinity : (Math.floor(value / period + 1e-9) + 1 - 1e-6) * period;
  const nextStep = (steps: number): number =>
    Math.max(first, first + steps * (Math.floor((now.step - first) / steps) + 1));
  return {
    step: every === undefined ? Infinity : nextStep(every),
    time: endOf(now.time, interval),
    scaleFactor: endOf(now.scaleFactor ?? 0, scaleInterval),
  };
}
