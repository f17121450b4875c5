/** Which tasks are due at a step, and where each is to run. Every rank comes to the same answer. */
import type { Needs, Profile, Snapshot } from "../amr/index.ts";
import type { ServiceClient } from "../comm/index.ts";
import { messageOf } from "../errors.ts";
import { withGasFields } from "../physics/index.ts";
import { type DueTask, LEDGER, QUEUE, type RecoveryState } from "../sidecar/index.ts";
import { Condition, needsDependOnTime, needsOf, partsOf, type Settings, unionOf } from "../task/index.ts";
import { placeOf, queueOf } from "./groups.ts";
import type { Forecast } from "./model/forecast.ts";
import type { Split } from "./model/pace.ts";
import { type Placing, placeTasks } from "./model/placer.ts";
import type { Task } from "./scheduled-task.ts";
import { withUsed } from "./task-order.ts";
import { steerTask } from "./tasks.ts";
import {
  cadenceHorizon,
  dependsOnTiming,
  type Horizon,
  isAppointed,
  isInCadence,
  type Moment,
  momentOf,
} from "./triggers.ts";

/** What steering has changed. */
export interface SteeredSchedule {
  /** The steered values in force at a step. It is the same object for as long as they stay the same. */
  settingsAt(step: number): Settings;
  /** The tasks that have been asked for at the steps from `first` to `last`. */
  requested(first: number, last: number): string[];
}

export interface SchedulerOptions {
  readonly tasks: readonly Task[];
  /** By task, the simulation times at which it is due, beside its steps. */
  readonly dueTimes: ReadonlyMap<string, readonly number[]>;
  /** What earlier runs in the same folder have done and left undone. */
  readonly recovery: RecoveryState | undefined;
  /** Given if the run goes on from a step that has been offered already. */
  readonly lastOffer: LastOffer | undefined;
  readonly steering: SteeredSchedule;
  readonly split: Split;
  /** Only rank 0's is used. */
  readonly forecast: Forecast;
  readonly service: ServiceClient;
  readonly profile: Profile;
}

/** The last step that was offered, and the tasks that it was given to. */
export interface LastOffer extends Moment {
  readonly tasks: readonly string[];
}

/** What may be due at a step, as far as can be told without its data. */
export interface StepPlan {
  /** Whether it is certain that no task is due. */
  readonly isIdle: boolean;
  /** The stored fields and the species that `dueTasks` and those tasks may read. */
  needs(): Required<Needs>;
  /** Collective. Tests the conditions on the data. A task that cannot say what it needs fails, and is left out. */
  dueTasks(whole?: Snapshot): DueTask[];
}

export class Scheduler {
  readonly #options: SchedulerOptions;
  readonly #conditions = new Map<string, Condition>();
  #lastOffer: LastOffer | undefined;
  /** The tasks as these settings have them. */
  #steered: { readonly settings?: Settings; readonly tasks: readonly Task[] };

  constructor(options: SchedulerOptions) {
    this.#options = options;
    this.#lastOffer = options.lastOffer;
    this.#steered = { tasks: options.tasks };
  }

  get lastOffer(): LastOffer | undefined {
    return this.#lastOffer;
  }

  /** Collective, and it reads no data. A step may be offered again once it is known to be the last. */
  plan(snapshot: Snapshot, isLast: boolean): StepPlan {
    const { recovery, dueTimes, steering } = this.#options;
    const now = momentOf(snapshot);
    const before = this.#lastOffer;
    const isAgain = before?.step === now.step;
    const given = isAgain ? before.tasks : [];
    const requested = steering.requested((before?.step ?? now.step - 1) + 1, now.step);
    const timesOf = ({ name }: Task): readonly number[] => dueTimes.get(name) ?? [];

    const open = this.#tasksAt(now.step).filter(
      ({ name }) => !given.includes(name) && !recovery?.isSettled(name, now.step),
    );
    // A task that was owed at this step when an earlier run died is due again, whatever its triggers say now.
    const certain = open.filter(
      (task) =>
        isAppointed(task, timesOf(task), now, isLast) ||
        recovery?.isOwed(task.name, now.step) ||
        requested.includes(task.name),
    );
    const inCadence = open.filter(
      (task) => !isAgain && !certain.includes(task) && isInCadence(task, timesOf(task), now, before),
    );
    const candidates = this.#withoutDeferred(inCadence, snapshot);
    // Tasks that have the same condition share its answer.
    const conditions = [...new Set(candidates.flatMap(({ when }) => when ?? []))].map((text) => this.#condition(text));
    return {
      isIdle: certain.length + candidates.length === 0,
      needs: () => this.#needsOf(withUsed(open, [...certain, ...candidates]), conditions, snapshot),
      dueTasks: (whole = snapshot) => {
        const unmet = conditions.filter((condition) => !this.#holds(condition, whole)).map(({ text }) => text);
        const met = candidates.filter(({ when }) => when === undefined || !unmet.includes(when));
        const due = withUsed(open, [...certain, ...met]);
        this.#lastOffer = { ...now, tasks: [...given, ...due.map(({ name }) => name)] };
        return this.#place(due, whole);
      },
    };
  }

  /** Within this, no later step has a task but the last, unless the run is steered. Listed times are not allowed for. */
  horizon(now: Moment): Horizon {
    const horizons = this.#tasksAt(now.step + 1).map((task) => cadenceHorizon(task, now));
    const earliest = (clock: keyof Horizon): number => Math.min(...horizons.map((horizon) => horizon[clock]));
    const { recovery, steering } = this.#options;
    const requested = steering.requested(now.step + 1, now.step + 1).length > 0 ? now.step + 1 : Infinity;
    return {
      step: Math.min(earliest("step"), requested, recovery?.firstOwedAfter(now.step) ?? Infinity),
      time: earliest("time"),
      scaleFactor: earliest("scaleFactor"),
    };
  }

  /**
   * What the step at the end of the horizon will need, if it comes within the horizon's other limits. `snapshot` has that
   * step, with the present time. Undefined if it is idle, or if that cannot be known yet. It sends nothing.
   */
  foresee(snapshot: Snapshot): Required<Needs> | undefined {
    const isUnknown = (task: Task): boolean => dependsOnTiming(task) || needsDependOnTime(task, snapshot);
    // With any earlier record of that step, its time decides what is still to do.
    if (this.#options.recovery?.hadOtherTime(snapshot.step, Number.NaN)) return undefined;
    if (this.#tasksAt(snapshot.step).some(isUnknown)) return undefined;
    const plan = this.plan(snapshot, false);
    return plan.isIdle ? undefined : plan.needs();
  }

  /** On rank 0. */
  refreshForecast(step: number): Forecast {
    const { forecast, service } = this.#options;
    forecast.update(service.call(QUEUE).stats(), step);
    return forecast;
  }

  #tasksAt(step: number): readonly Task[] {
    const { tasks, steering, split } = this.#options;
    const settings = steering.settingsAt(step);
    if (settings === this.#steered.settings) return this.#steered.tasks;
    const steered = tasks.map((task) => {
      const changed = steerTask(task, settings);
      // After a restart or a resize, the group that it was sent to may be gone.
      return split.groups.has(task.group) ? changed : { ...changed, place: task.place };
    });
    this.#steered = { settings, tasks: steered };
    return steered;
  }

  /** Leaves out the tasks that wait for idle sidecars, or that are over their budget. */
  #withoutDeferred(candidates: readonly Task[], { comm, step }: Snapshot): readonly Task[] {
    if (!candidates.some(dependsOnTiming)) return candidates;
    const deferred = comm.broadcast(
      comm.rank === 0 ? this.#deferred(candidates, this.refreshForecast(step)) : undefined,
    );
    return candidates.filter(({ name }) => !deferred.includes(name));
  }

  #deferred(candidates: readonly Task[], forecast: Forecast): string[] {
    const queue = (task: Task): string => queueOf(task, placeOf(task, true));
    const isBusy = (task: Task): boolean =>
      this.#steered.tasks.some((other) => queue(other) === queue(task) && forecast.queued(other.name) > 0);
    return candidates
      .filter((task) => (task.idle && isBusy(task)) || forecast.shareOfTime(task.name) > (task.budget ?? Infinity))
      .map(({ name }) => name);
  }

  #condition(text: string): Condition {
    const condition = this.#conditions.get(text) ?? new Condition(text);
    this.#conditions.set(text, condition);
    return condition;
  }

  #holds(condition: Condition, snapshot: Snapshot): boolean {
    return this.#options.profile.measure("analysis", () => condition.holds(withGasFields(snapshot)), "condition");
  }

  #needsOf(tasks: readonly Task[], conditions: readonly Condition[], snapshot: Snapshot): Required<Needs> {
    const ofTasks = tasks.map((task) => {
      try {
        return needsOf(task, snapshot);
      } catch {
        // It fails in `dueTasks`.
        return {};
      }
    });
    const ofConditions = conditions.map((condition) => ({
      fields: condition.fields(withGasFields(snapshot).fieldNames),
    }));
    return unionOf([...ofTasks, ...ofConditions].map((needs) => partsOf(snapshot, needs)));
  }

  #place(due: readonly Task[], snapshot: Snapshot): DueTask[] {
    const { split, forecast, service } = this.#options;
    const { comm, step } = snapshot;
    for (const { name } of due) forecast.noteDue(name, step);
    const choose = (): Map<string, Placing> => placeTasks(due, this.#steered.tasks, split, this.refreshForecast(step));
    const isAuto = due.some(({ place }) => place === "auto");
    const chosen = isAuto ? comm.broadcast(comm.rank === 0 ? choose() : undefined) : undefined;
    return due.flatMap((task) => {
      const { place = placeOf(task, split.groups.size > 0), reason } = chosen?.get(task.name) ?? {};
      try {
        const needs = needsOf(task, snapshot);
        return { task: task.name, place, queue: queueOf(task, place), needs, parts: partsOf(snapshot, needs), reason };
      } catch (error) {
        const line = { task: task.name, step, status: "failed", place, error: messageOf(error) } as const;
        if (comm.rank === 0) service.notify(LEDGER).record(line);
        return [];
      }
    });
  }
}
