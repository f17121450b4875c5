/** Holds a deck's tasks against the simulation, before step 0. */
import { type Amr, type Simulation, type Snapshot, UnknownFieldError } from "../amr/index.ts";
import { InputError, messageOf } from "../errors.ts";
import type { Deck } from "../io/index.ts";
import { withGasFields } from "../physics/index.ts";
import { Condition, needsOf } from "../task/index.ts";
import type { Task } from "./scheduled-task.ts";
import { settingKey } from "./task-order.ts";
import { isInCadence, momentOf, stepsBetween } from "./triggers.ts";

/** The simulation times at which a task is due, beside its steps. */
export function dueTimesOf(
  { name, redshifts }: Task,
  simulation: Pick<Simulation, "timeOfRedshift" | "analysisTimes">,
  deck: Deck,
): readonly number[] {
  const { timeOfRedshift, analysisTimes = [] } = simulation;
  if (!redshifts) return analysisTimes;
  if (timeOfRedshift) return redshifts.map((redshift) => timeOfRedshift.call(simulation, redshift));
  throw deck.error(settingKey(deck, { name }, "redshifts"), "this simulation has no redshift; use `every` instead");
}

/** The names of the options that are marked `.meta({ level: true })`. */
export const levelOptionsOf = ({ analysis }: Task): string[] =>
  Object.entries(analysis.options?.shape ?? {}).flatMap(([name, schema]) => (schema.meta?.()?.level ? name : []));

/** Refuses a level above `finest`. */
export function checkLevels(task: Task, finest: number, deck: Deck): void {
  for (const option of levelOptionsOf(task)) {
    const level = Number(task.options[option]);
    if (level > finest)
      throw deck.error(`analysis.${task.name}.${option}`, `there is no level ${level}; it must be from 0 to ${finest}`);
  }
}

/** The fields that a task needs. If the deck named one that the simulation lacks, the error points at that line. */
export function checkedFields(task: Task, snapshot: Snapshot, deck: Deck): readonly string[] {
  checkTriggers(task, snapshot, deck);
  try {
    return needsOf(task, snapshot).fields ?? [];
  } catch (error) {
    const key = `analysis.${task.name}.field`;
    const { cause } = error as Error;
    throw cause instanceof UnknownFieldError && deck.has(key) ? deck.error(key, cause.message) : error;
  }
}

function checkTriggers(task: Task, snapshot: Snapshot, deck: Deck): void {
  if (task.scaleInterval !== undefined && snapshot.attributes.scaleFactor === undefined)
    throw deck.error(
      settingKey(deck, task, "scaleInterval"),
      "this simulation has no scale factor; use `interval` instead",
    );
  try {
    if (task.when !== undefined) new Condition(task.when).requireOneValue(withGasFields(snapshot));
  } catch (error) {
    throw deck.error(settingKey(deck, task, "when"), messageOf(error));
  }
}

/** Holds a task against the moments that it is known to be due at, from the present one on. */
export function checkMoments(task: Task, times: readonly number[], amr: Amr, simulation: Simulation): void {
  if (!task.analysis.checkMoment) return;
  const now = momentOf(amr.snapshot());
  const hasCadence = (stepsBetween(task, times) ?? task.interval ?? task.scaleInterval) !== undefined;
  const due = [
    ...(task.when === undefined && isInCadence(task, times, now, undefined) ? [now.time] : []),
    ...times.filter((time) => now.time <= time && time <= amr.stopTime),
    ...((hasCadence || task.last) && amr.stopTime < Infinity ? [amr.stopTime] : []),
  ];
  try {
    for (const time of due) task.analysis.checkMoment(task.options, simulation.attributes?.(time) ?? {});
  } catch (error) {
    throw new InputError(`${task.name}: ${messageOf(error)}`);
  }
}

/** Work that the deck asks for and that will not happen, and ranks that will get none. */
export function idleWarnings(
  tasks: readonly Task[],
  dueTimes: ReadonlyMap<string, readonly number[]>,
  amr: Amr,
  hasSidecars: boolean,
): string[] {
  const isOutside = (time: number): boolean => time < 0 || time > amr.stopTime;
  const warnings = tasks.flatMap(({ name, redshifts = [], first, idle }) => {
    const due = dueTimes.get(name) ?? [];
    const outside = redshifts.filter((_, n) => isOutside(due[n]));
    return [
      ...(outside.length > 0 ? [`${name} is due at z = ${outside.join(", ")}, which the run does not pass`] : []),
      ...(first > amr.maxStep ? [`${name} is first due at step ${first}, which is after max_step`] : []),
      ...(idle && !hasSidecars
        ? [`${name} waits for idle sidecars, and with none it runs in situ at every chance`]
        : []),
    ];
  });
  const listed = dueTimes.get(tasks.find(({ redshifts }) => !redshifts)?.name ?? "") ?? [];
  const missed = listed.filter(isOutside).length;
  if (missed > 0)
    warnings.push(`the run does not pass ${missed} of the ${listed.length} times or redshifts listed for analysis`);
  if (hasSidecars && !tasks.some(({ place }) => place === "sidecar" || place === "auto")) {
    warnings.push("the sidecars have nothing to do; name tasks with, say, analysis.tasks=halos");
  }
  return warnings;
}
