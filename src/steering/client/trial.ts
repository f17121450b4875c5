/**
 * Tries new options out before a run takes them. Only a task knows all that it refuses, and much of that depends on the
 * data, so it is run once on the present step, and its products are thrown away.
 */
import { mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Snapshot } from "../../amr/index.ts";
import { messageOf } from "../../errors.ts";
import { steerTask, type Task, withUsed } from "../../scheduler/index.ts";
import { evaluate, needsOf, type Settings, withStaging } from "../../task/index.ts";
import { TRIAL_FOLDER } from "../requests.ts";

export interface Change {
  readonly before: Settings;
  readonly after: Settings;
}

/** A user's code may have effects of its own, or never return, so it runs only where and when the deck says. */
const isBuiltIn = ({ source }: Task): boolean => source.kind === "built-in";

/** The tasks that a change affects, and those whose products they read. `tasks` and the result are in order of use. */
function tasksToTry(tasks: readonly Task[], { before, after }: Change): Task[] {
  const runnable = new Set<string>();
  const wanted = new Set<string>();
  for (const task of tasks) {
    if (!isBuiltIn(task) || !task.uses.every((name) => runnable.has(name))) continue;
    runnable.add(task.name);
    const [was, now] = [before, after].map((settings) => JSON.stringify(steerTask(task, settings).options));
    if (was !== now || task.uses.some((name) => wanted.has(name))) wanted.add(task.name);
  }
  return withUsed(
    tasks,
    tasks.filter(({ name }) => wanted.has(name)),
  );
}

/** Collective. By task, the errors of those that fail with these settings. */
function errorsWith(
  settings: Settings,
  tasks: readonly Task[],
  snapshot: Snapshot,
  outDir: string,
): Map<string, string> {
  const { comm } = snapshot;
  const errors = new Map<string, string>();
  withStaging(comm, resolve(outDir, TRIAL_FOLDER), (scratch) => {
    const folderOf = (name: string): string => join(scratch, name);
    for (const task of tasks.map((unsteered) => steerTask(unsteered, settings))) {
      comm.fromRoot(() => mkdirSync(folderOf(task.name)));
      try {
        const { products } = evaluate(task, snapshot, needsOf(task, snapshot), folderOf(task.name), folderOf);
        if (tasks.some(({ uses }) => uses.includes(task.name))) comm.fromRoot(() => products.gather());
      } catch (error) {
        // If a rank has left the run altogether, this throws too, and the options are not blamed for it.
        comm.barrier();
        errors.set(task.name, messageOf(error));
      }
    }
  });
  return errors;
}

/** Collective. Why a change is refused, if it is. An error that a task has without the change too is no reason. */
export function tryOut(change: Change, all: readonly Task[], snapshot: Snapshot, outDir: string): string | undefined {
  const tasks = tasksToTry(all, change);
  if (tasks.length === 0) return undefined;
  const errors = errorsWith(change.after, tasks, snapshot, outDir);
  if (errors.size === 0) return undefined;
  const earlier = errorsWith(change.before, tasks, snapshot, outDir);
  const [task, error] = [...errors].find(([name, message]) => earlier.get(name) !== message) ?? [];
  return task && `${task} would fail, as it does when tried on step ${snapshot.step}: ${error}`;
}
