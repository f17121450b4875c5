/** Which tasks are due at a step, and where each is to run. Every rank comes to the same answer. */
import type { Profile, Snapshot } from "../amr/index.ts";
import { withGasFields } from "../physics/index.ts";
import type { Backlog } from "./backlog.ts";
import { Condition } from "./condition/condition.ts";
import type { Desk } from "./desk.ts";
import { laneOf, placeOf } from "./groups.ts";
import type { Place } from "./ledger.ts";
import type { Forecast } from "./model/forecast.ts";
import type { Split } from "./model/pace.ts";
import { placeTasks } from "./model/placer.ts";
import { type SteeringEntry, settingsAt } from "./steering-log.ts";
import { steerTask, type Task } from "./tasks.ts";
import { isInCadence, isOpportune, type Moment, momentOf } from "./triggers.ts";

export interface AgendaSetting {
  readonly tasks: readonly Task[];
  readonly desk: Desk;
  /** The simulation times at which a task is due, beside its steps. */
  readonly timesOf: (task: Task) => readonly number[];
  /** What earlier runs in the same folder have done and left undone. */
  readonly backlog: Backlog | undefined;
  /** How the run has been steered, in order of step. It grows as the run goes. */
  readonly steering?: readonly SteeringEntry[];
  readonly split: Split;
  /** Only rank 0's is used. */
  readonly forecast: Forecast;
  readonly profile: Profile;
}

export interface Engagement {
  readonly task: Task;
  readonly place: Place;
  /** Why there, if that was chosen. */
  readonly reason?: string;
}

/** What may be due at a step, as far as can be told without its data. */
export interface Prospect {
  readonly tasks: readonly Task[];
  /** Those that some of the tasks wait for. */
  readonly conditions: readonly Condition[];
  /** Collective. Reads the data, and gives the tasks that are due. */
  settle(): Engagement[];
}

/** The last step that was offered, and the tasks that it was given to. */
export interface Bookmark extends Moment {
  readonly tasks: readonly string[];
}

export class Agenda {
  /** Set it to go on from another agenda. */
  bookmark: Bookmark | undefined;
  readonly #setting: AgendaSetting;
  readonly #conditions = new Map<string, Condition>();
  /** As they stand after so many entries of the steering log. */
  #tasks: readonly Task[];
  #followed = 0;

  constructor(setting: AgendaSetting) {
    this.#setting = setting;
    this.#tasks = setting.tasks;
  }

  /** Collective, and it reads no data. A step may be offered again once it is known to be the last. */
  at(snapshot: Snapshot, isLast: boolean): Prospect {
    const { backlog, timesOf } = this.#setting;
    const now = momentOf(snapshot);
    const before = this.bookmark;
    const asked = this.#follow(before?.step ?? now.step - 1, now.step);
    const tasks = this.#tasks;
    const isAgain = before?.step === now.step;
    const given = isAgain ? before.tasks : [];
    const open = tasks.filter(({ name }) => !given.includes(name) && !backlog?.isSettled(name, now.step));
    // A task that was owed at this step when an earlier run died is due again, whatever its triggers say now.
    const appointed = open.filter(
      (task) =>
        (isLast && task.last) ||
        timesOf(task).includes(now.time) ||
        backlog?.isOwed(task.name, now.step) ||
        asked.includes(task.name),
    );
    const inCadence = open.filter(
      (task) => !isAgain && !appointed.includes(task) && isInCadence(task, timesOf(task), now, before),
    );
    const candidates = this.#unheld(inCadence, snapshot);
    const withAppointed = (some: readonly Task[]): Task[] => {
      const names = new Set([...appointed, ...some].map(({ name }) => name));
      for (const { name, uses } of open.toReversed()) if (names.has(name)) for (const used of uses) names.add(used);
      return open.filter(({ name }) => names.has(name));
    };
    // Tasks that have the same condition share its answer.
    const conditions = [...new Set(candidates.flatMap(({ when }) => when ?? []))].map((text) => this.#condition(text));
    return {
      tasks: withAppointed(candidates),
      conditions,
      settle: () => {
        const unmet = conditions.filter((condition) => !this.#holds(condition, snapshot)).map(({ text }) => text);
        const due = withAppointed(candidates.filter(({ when }) => when === undefined || !unmet.includes(when)));
        this.bookmark = { ...now, tasks: [...given, ...due.map(({ name }) => name)] };
        return this.#placed(due, snapshot);
      },
    };
  }

  /** On rank 0. */
  refreshForecast(step: number): Forecast {
    const { forecast, desk } = this.#setting;
    forecast.update(desk.ask().outlook(), step);
    return forecast;
  }

  /** Brings the tasks up to a step. Gives those that have been asked for since the step before. */
  #follow(before: number, step: number): string[] {
    const { tasks, steering = [], split } = this.#setting;
    const first = this.#followed;
    while (steering[this.#followed]?.step <= step) this.#followed++;
    if (this.#followed === first) return [];
    const settings = settingsAt(steering, step);
    this.#tasks = tasks.map((task) => {
      const steered = steerTask(task, settings);
      // After a restart or a resize, the group that it was sent to may be gone.
      return split.groups.has(task.group) ? steered : { ...steered, place: task.place };
    });
    return steering.slice(first, this.#followed).flatMap((entry) => (entry.step > before ? (entry.analyze ?? []) : []));
  }

  #unheld(candidates: readonly Task[], { comm, step }: Snapshot): readonly Task[] {
    if (!candidates.some(isOpportune)) return candidates;
    const held = comm.broadcast(comm.rank === 0 ? this.#heldBack(candidates, this.refreshForecast(step)) : undefined);
    return candidates.filter(({ name }) => !held.includes(name));
  }

  #heldBack(candidates: readonly Task[], forecast: Forecast): string[] {
    const lane = (task: Task): string => laneOf(task, placeOf(task, true));
    const isBusy = (task: Task): boolean =>
      this.#tasks.some((other) => lane(other) === lane(task) && forecast.queued(other.name) > 0);
    return candidates
      .filter((task) => (task.idle && isBusy(task)) || forecast.shareOfTime(task.name) > (task.budget ?? Infinity))
      .map(({ name }) => name);
  }

  #condition(text: string): Condition {
    if (!this.#conditions.has(text)) this.#conditions.set(text, new Condition(text));
    return this.#conditions.get(text) as Condition;
  }

  #holds(condition: Condition, snapshot: Snapshot): boolean {
    return this.#setting.profile.measure("analysis", () => condition.holds(withGasFields(snapshot)), "condition");
  }

  #placed(due: readonly Task[], { comm, step }: Snapshot): Engagement[] {
    const { split, forecast } = this.#setting;
    const tasks = this.#tasks;
    for (const { name } of due) forecast.noteDue(name, step);
    const chosen = due.some(({ place }) => place === "auto")
      ? comm.broadcast(comm.rank === 0 ? placeTasks(due, tasks, split, this.refreshForecast(step)) : undefined)
      : undefined;
    return due.map((task) => ({ task, place: placeOf(task, split.groups.size > 0), ...chosen?.get(task.name) }));
  }
}
