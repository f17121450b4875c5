/** What made a product. A restart, `follow`, `analyze` and tasks with state all reuse a product by this alone. */
import { fingerprintOf } from "../io/service.ts";
import type { Settings } from "../task/index.ts";

export interface Origin {
  /** The snapshot's time. */
  readonly time: number;
  /** The fingerprint of what the snapshot came from: the run's inputs up to that step, or a plotfile. */
  readonly data: string;
  /** The fingerprint of the task's definition, of how it was steered, and of the tasks whose products it read. */
  readonly task: string;
  /** Offline, which simulation the input is of. State passes only between inputs of one series. */
  readonly series?: string;
  /** Under `follow`, when the run that wrote the input began, if its folder says. */
  readonly run?: string;
}

/** How the origin of a product that is there differs from that of the one which would be made now. */
export function differenceOf(recorded: Partial<Origin>, present: Partial<Origin>): "data" | "task" | undefined {
  if (recorded.data !== present.data) return "data";
  return recorded.task === present.task ? undefined : "task";
}

/** `used` has the fingerprints of the products that the task reads. */
export function taskFingerprint(definition: string, steered: Settings, used: readonly string[]): string {
  return Object.keys(steered).length + used.length === 0 ? definition : fingerprintOf([definition, steered, used]);
}

/** How a run has been steered. */
export interface SteeringHistory {
  /** The options of a task that are not the deck's at a step. */
  optionsAt(task: string, step: number): Settings;
  /** Every change to the simulation's own parameters up to a step. */
  parameterChanges(step: number): readonly object[];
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
  steering: SteeringHistory,
  { step, time, keepsState }: { readonly step: number; readonly time: number; readonly keepsState: boolean },
): string {
  const landings = [...new Set(landingTimes)].filter((landing) => landing <= stopTime).sort((a, b) => a - b);
  const passed = landings.filter((landing) => landing < time);
  // The two steps before a landing may share their interval, so the next landing counts too.
  const next = landings.at(passed.length);
  const steered = steering.parameterChanges(step);
  const end = stopTime <= time ? stopTime : undefined;
  return fingerprintOf({ physics, step, time, passed, next, end, steered, triggers: keepsState && triggers });
}

/** The steps that a run is about to compute again. */
export interface Recomputation {
  readonly first: number;
  /** Its `max_step`. */
  readonly last: number;
  /** The time of step `first`, once that has been computed. */
  readonly time?: number;
}

/** A plotfile as it is now. */
export interface InputState {
  readonly data: string;
  /** When its last file was written, in milliseconds since 1970. */
  readonly modified: number;
}

/** What has been set aside, so that it is due again. */
export interface Superseded {
  /** As `keyOf` gives it. */
  readonly key: string;
  readonly task: string;
  readonly step: number;
  readonly input: string | undefined;
}
