/** Holds a steering request against the tasks and the simulation. Nothing here is collective. */
import type { Snapshot } from "../../amr/index.ts";
import { InputError, messageOf } from "../../errors.ts";
import { excerpt } from "../../io/index.ts";
import { checkLevels, levelOptionsOf, steerTask, type Task } from "../../scheduler/index.ts";
import { didYouMean } from "../../suggest.ts";
import { needsOf, type Settings } from "../../task/index.ts";
import type { SteeringRequest } from "../log.ts";
import type { Control } from "../requests.ts";
import { controlsOf, typedValue } from "./controls.ts";
import type { SteerableParameters } from "./parameters.ts";

/** `min_cells` and `min-cells` are `minCells`, as in a deck. */
const plain = (key: string): string => key.replace(/[^.]*$/, (name) => name.replace(/[_-]/g, "").toLowerCase());

/** A key with no words goes back to the deck's value. */
export const settingsAfter = (before: Settings, set: Settings): Settings =>
  Object.fromEntries(Object.entries({ ...before, ...set }).filter(([, words]) => words.length > 0));

/** What a request is held against. */
export interface Steerables {
  readonly tasks: readonly Task[];
  readonly parameters: SteerableParameters;
  readonly snapshot: Snapshot;
  /** The finest level that a task may be asked for. */
  readonly finestLevel: number;
  /** Whether a group has sidecars. */
  isServed(group: string): boolean;
}

export class RequestValidator {
  readonly #tasks: readonly Task[];
  readonly #parameters: SteerableParameters;
  readonly #snapshot: Snapshot;
  readonly #finestLevel: number;
  readonly #isServed: (group: string) => boolean;

  constructor({ tasks, parameters, snapshot, finestLevel, isServed }: Steerables) {
    this.#tasks = tasks;
    this.#parameters = parameters;
    this.#snapshot = snapshot;
    this.#finestLevel = finestLevel;
    this.#isServed = isServed;
  }

  /** With the values that these settings give them. */
  controls(settings: Settings): Control[] {
    const parameters = [...this.#parameters.declared].map(([key, { min, max, unit, description }]): Control => {
      const value = typedValue(this.#parameters.read(key, settings));
      return { key, name: key, kind: "number", min, max, unit, description, value };
    });
    const ofTasks = this.#tasks.flatMap((task) =>
      controlsOf(steerTask(task, settings), this.#placesFor(task), this.#snapshot),
    );
    return [...parameters, ...ofTasks].map((control) => ({
      ...control,
      isSteered: Object.hasOwn(settings, control.key),
    }));
  }

  /** Gives the request as it is to be logged, or throws an `InputError` that says why none of it can be done. */
  approve({ set = {}, analyze, pause, checkpoint, stop }: SteeringRequest, before: Settings): SteeringRequest {
    const names = this.#tasks.map(({ name }) => name);
    const stranger = analyze?.find((name) => !names.includes(name));
    if (stranger !== undefined)
      throw new InputError(`there is no task "${excerpt(stranger)}"${didYouMean(stranger, names)}`);
    const controls = Object.keys(set).length > 0 ? this.controls(before) : [];
    const changes = Object.entries(set).flatMap(([key, words]) => {
      const control =
        controls.find((other) => other.key === key) ?? controls.find((other) => plain(other.key) === plain(key));
      if (!control) throw this.#unsteerable(key, controls);
      const isSingle = !["list", "field"].includes(control.kind);
      if (isSingle && words.length > 1) throw new InputError(`${control.key} takes one value, not ${words.length}`);
      if (control.name !== "place" || !control.task) return [{ control, words }];
      if (words.length > 0 && !control.choices?.includes(words[0]))
        throw new InputError(`${control.key} = ${excerpt(words[0])}: expected ${control.choices?.join(" or ")}`);
      return this.#familyOf(control.task).map(({ name }) => ({
        control: { ...control, key: `analysis.${name}.place` },
        words,
      }));
    });
    const changed = Object.fromEntries(changes.map(({ control, words }) => [control.key, words]));
    const after = settingsAfter(before, changed);
    for (const { control, words } of changes) {
      const task = this.#tasks.find(({ name }) => name === control.task);
      if (task) this.#checkTask(task, control, words, after);
      else this.#parameters.read(control.key, after);
    }
    return {
      set: changes.length > 0 ? changed : undefined,
      analyze: analyze?.length === 0 ? names : analyze,
      pause,
      checkpoint: checkpoint || undefined,
      stop: stop || undefined,
    };
  }

  /** Asks the task's schema and its `needs`, which read no data. */
  #checkTask(task: Task, { key, name, min, max }: Control, words: readonly string[], after: Settings): void {
    let next: Task;
    try {
      next = steerTask(task, after);
    } catch (error) {
      const isRanged = min !== undefined && max !== undefined && messageOf(error).includes(`${key} =`);
      throw new InputError(`${messageOf(error)}${isRanged ? `; the range is from ${min} to ${max}` : ""}`);
    }
    const { analysis } = task;
    if (`${analysis.uses?.(next.options)}` !== `${analysis.uses?.(task.options)}`)
      throw new InputError(`${key} = ${excerpt(words.join(" "))}: this would change the tasks that ${task.name} uses`);
    if (levelOptionsOf(task).includes(name)) checkLevels(next, this.#finestLevel, task.deck.steered(after));
    needsOf(next, this.#snapshot);
  }

  #unsteerable(key: string, controls: readonly Control[]): InputError {
    const task = this.#tasks.find(({ name }) => key.startsWith(`analysis.${name}.`));
    if (task && key === `analysis.${task.name}.place`)
      return new InputError(`${key} cannot be steered, since ${this.#tieOf(task)}`);
    const fellows = controls.filter((control) => control.task === task?.name).map(({ name }) => name);
    const nearest = didYouMean(
      key,
      controls.map((control) => control.key),
    );
    const whose = task ? `${task.name}'s steerable keys are` : "the simulation's steerable parameters are";
    return new InputError(`${excerpt(key)} cannot be steered${nearest}; ${whose}: ${fellows.join(", ") || "none"}`);
  }

  /** Why a task has to stay where it is, if it has to. */
  #tieOf(task: Task): string | undefined {
    const keeper = this.#familyOf(task.name).find(({ analysis }) => analysis.keepsState);
    if (keeper) return `${keeper.name} keeps state, and its steps must stay in one queue`;
    if (!["insitu", "sidecar", "auto"].includes(task.place)) return "an attached job runs it";
    return this.#isServed(task.group) ? undefined : `no sidecars serve its group, ${task.group}`;
  }

  #placesFor(task: Task): string[] {
    return this.#tieOf(task) ? [] : ["insitu", "sidecar", "auto"];
  }

  /** Tasks that use each other's products share a queue, and so move together. */
  #familyOf(name: string): Task[] {
    const family = new Set(this.#tasks.filter((task) => task.name === name));
    for (const member of family) {
      for (const other of this.#tasks)
        if (member.uses.includes(other.name) || other.uses.includes(member.name)) family.add(other);
    }
    return [...family];
  }
}
