/** Tasks that use each other's products. */
import type { Deck } from "../io/index.ts";
import { skipsSteps } from "../sidecar/index.ts";
import { didYouMean } from "../suggest.ts";
import type { Task } from "./scheduled-task.ts";
import { dependsOnTiming } from "./triggers.ts";

/**
 * The deck's order, except that a task comes after those that it uses. Such tasks must share a queue, so one that does
 * not say where it runs follows the first that it uses.
 */
export function inOrderOfUse(deck: Deck, tasks: readonly Task[]): Task[] {
  const ordered = new Map<string, Task>();
  const names = tasks.map(({ name }) => name);
  const visit = (task: Task, path: readonly string[]): Task => {
    if (ordered.has(task.name)) return ordered.get(task.name) as Task;
    const used = task.uses.map((name) => {
      const refuse = (problem: string): Error => deck.error(keyNaming(deck, task, name), problem);
      if (!names.includes(name))
        throw refuse(`${task.name} uses ${name}, which is not in analysis.tasks${didYouMean(name, names)}`);
      const chain = [...path, task.name];
      if (chain.includes(name))
        throw refuse(`tasks use each other in a cycle: ${[...chain.slice(chain.indexOf(name)), name].join(" uses ")}`);
      return visit(tasks[names.indexOf(name)], chain);
    });
    const placed = used.length > 0 ? beside(deck, task, used) : task;
    ordered.set(task.name, placed);
    return placed;
  };
  for (const task of tasks) visit(task, []);
  for (const task of ordered.values()) if (task.analysis.keepsState) requireEveryStep(deck, task, task, ordered);
  return [...ordered.values()];
}

/** The key that gave a task one of its settings: its own, or the one for all tasks. */
export const settingKey = (deck: Deck, { name }: Pick<Task, "name">, setting: string): string =>
  deck.has(`analysis.${name}.${setting}`) ? `analysis.${name}.${setting}` : `analysis.${setting}`;

/** The key by which a deck made one task use another, as near as can be told. */
function keyNaming(deck: Deck, { name }: Task, used: string): string {
  const entries = Object.entries(deck.entries());
  return (
    entries.find(([key, values]) => key.startsWith(`analysis.${name}.`) && values.includes(used))?.[0] ??
    "analysis.tasks"
  );
}

function beside(deck: Deck, task: Task, used: readonly Task[]): Task {
  const own = <Key extends "place" | "group">(key: Key): Task[Key] =>
    (deck.has(`analysis.${task.name}.${key}`) ? task : used[0])[key];
  const placed = { ...task, place: own("place"), group: own("group") };
  const apart = used.find(({ place, group }) => place !== placed.place || group !== placed.group);
  if (!apart) return placed;
  throw deck.error(
    keyNaming(deck, task, apart.name),
    `${task.name} uses ${apart.name}, so both must have the same place and group`,
  );
}

function requireEveryStep(deck: Deck, keeper: Task, task: Task, tasks: ReadonlyMap<string, Task>): void {
  if (skipsSteps(task.policy)) {
    const who = task === keeper ? "it" : `${task.name}, which it uses,`;
    throw deck.error(
      settingKey(deck, task, "policy"),
      `${keeper.name} keeps state, so ${who} cannot skip steps; set analysis.${task.name}.policy = spill`,
    );
  }
  if (task === keeper && dependsOnTiming(task)) {
    throw deck.error(
      settingKey(deck, task, task.idle ? "idle" : "budget"),
      `${task.name} keeps state, so its steps cannot depend on how fast the machine is; use every or when`,
    );
  }
  for (const name of task.uses) requireEveryStep(deck, keeper, tasks.get(name) as Task, tasks);
}

/** Some of `tasks`, with all that they use. Both `tasks` and the result are in order of use. */
export function withUsed<Some extends Pick<Task, "name" | "uses">>(
  tasks: readonly Some[],
  some: readonly Some[],
): Some[] {
  const names = new Set(some.map(({ name }) => name));
  for (const { name, uses } of tasks.toReversed()) if (names.has(name)) for (const used of uses) names.add(used);
  return tasks.filter(({ name }) => names.has(name));
}
