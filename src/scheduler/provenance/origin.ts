/** What made a product. A restart, `follow`, `analyze` and tasks with state all reuse a product by this alone. */
import { fingerprintOf } from "../../io/service.ts";
import type { Settings, SteeringEntry } from "../steering-log.ts";

export interface Origin {
  /** The snapshot's time. */
  readonly time: number;
  /** The fingerprint of what the snapshot came from: the run's inputs up to that step, or a plotfile. */
  readonly data: string;
  /** The fingerprint of the task's definition, of how it was steered, and of the tasks whose products it read. */
  readonly task: string;
  /** Offline, which simulation the input is of. State passes only between inputs of one series. */
  readonly series?: string;
}

/** How the origin of a product that is there differs from that of the one which would be made now. */
export function differenceOf(recorded: Partial<Origin>, present: Partial<Origin>): "data" | "task" | undefined {
  if (recorded.data !== present.data) return "data";
  return recorded.task === present.task ? undefined : "task";
}

export interface TaskDefinition {
  /** A built-in type, or the module or command as the deck names it. An attached job does not say. */
  readonly type?: string;
  readonly options: Readonly<Record<string, unknown>>;
  /** The fingerprint of a user's code, or the name of ours. */
  readonly code: string;
  /** Of the code and the options, with each file's contents in place of its name. */
  readonly fingerprint: string;
}

/** By the task's name. */
export type TaskDefinitions = Readonly<Record<string, TaskDefinition>>;

/** Steering these changes when and where a task runs, but not what it writes. */
const SCHEDULING_KEY = /\.(every|interval|place)$/;

export const optionsAmong = (settings: Settings): Settings =>
  Object.fromEntries(Object.entries(settings).filter(([key]) => !SCHEDULING_KEY.test(key)));

/** `used` has the fingerprints of the products that the task reads. */
export function taskFingerprint(definition: string, steered: Settings, used: readonly string[]): string {
  return Object.keys(steered).length + used.length === 0 ? definition : fingerprintOf([definition, steered, used]);
}

/** All that decides a simulation's state at each step, but for how it is steered. */
export interface RunInputs {
  /** The fingerprint of the deck's physics, the contents of its input files, and the simulation's code. */
  readonly physics: string;
  /** Steps are cut to land on these. */
  readonly landingTimes: readonly number[];
  readonly stopTime: number;
  /** The fingerprint of the tasks' triggers. */
  readonly triggers: string;
}

/** A task that keeps state has seen the data of all its earlier steps, and the triggers decide which those were. */
export function stepFingerprint(
  { physics, landingTimes, stopTime, triggers }: RunInputs,
  steering: readonly SteeringEntry[],
  { step, time, keepsState }: { readonly step: number; readonly time: number; readonly keepsState: boolean },
): string {
  const landings = [...new Set(landingTimes)].filter((landing) => landing <= stopTime).sort((a, b) => a - b);
  const passed = landings.filter((landing) => landing < time);
  // The two steps before a landing may share their interval, so the next landing counts too.
  const next = landings.at(passed.length);
  const steered = steering
    .filter((entry) => entry.step <= step)
    .flatMap((entry) => Object.entries(entry.set ?? {}).map(([key, words]) => ({ step: entry.step, key, words })))
    .filter(({ key }) => !key.startsWith("analysis."));
  const end = stopTime <= time ? stopTime : undefined;
  return fingerprintOf({ physics, step, time, passed, next, end, steered, triggers: keepsState && triggers });
}
