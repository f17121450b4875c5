/** `place = auto`: whether to send a task or to run it in situ, at one step. */
import { formatSeconds } from "../../quantities.ts";
import type { Task } from "../scheduled-task.ts";
import type { Forecast } from "./forecast.ts";
import { type Split, secondsOn } from "./pace.ts";
import { sumOver } from "./scaling.ts";

export interface Placing {
  readonly place: "insitu" | "sidecar";
  readonly reason: string;
}

/** Tasks that are joined by using each other's products. They go to the same place. */
function familyOf(task: Task, tasks: readonly Task[]): Task[] {
  const family = new Set([task]);
  for (const member of family)
    for (const other of tasks)
      if (other.uses.includes(member.name) || member.uses.includes(other.name)) family.add(other);
  return [...family];
}

/**
 * Sends just enough to keep the sidecars busy until the next chance to send more. What they could only fall behind with
 * is done in situ, which also gives them time to catch up. Gives the places of the `due` tasks that may run anywhere.
 */
export function placeTasks(
  due: readonly Task[],
  tasks: readonly Task[],
  split: Split,
  forecast: Forecast,
): Map<string, Placing> {
  const { share, stepCost } = forecast;
  const timeOn = (some: readonly Task[], ranks: number): number =>
    sumOver(some, ({ name }) => secondsOn(forecast.costOf(name) ?? { work: 0, serial: 0 }, ranks, share));
  const sent = due.filter(({ place }) => place === "sidecar");

  function choose(family: readonly Task[], members: readonly Task[]): [Placing["place"], string] {
    const [{ group, name, every }] = members;
    const ranks = split.groups.get(group);
    if (ranks === undefined) return ["insitu", "there are no sidecars"];
    const follows = members.length < family.length || family.some(({ analysis }) => analysis.keepsState);
    if (follows && family.some((task) => forecast.queued(task.name) > 0))
      return ["sidecar", "it must follow what is queued"];
    if (!stepCost || members.some((task) => !forecast.costOf(task.name)))
      return members.some((task) => forecast.queued(task.name) > 1)
        ? ["insitu", "the sidecars have yet to finish it once"]
        : ["sidecar", "it has not been timed yet"];

    const inQueue = (task: Task): boolean => task.group === group && task.place !== "insitu";
    const backlog =
      sumOver(tasks.filter(inQueue), (task) => forecast.backlogOf(task.name, ranks)) +
      timeOn(sent.filter(inQueue), ranks);
    const here = timeOn(members, split.compute);
    const there = timeOn(members, ranks);
    const copy = sumOver(members, (task) => forecast.copyOf(task.name)) * share(split.compute);
    const step = secondsOn(stepCost, split.compute, share);
    const left = step * forecast.stepsLeft;
    const next = step * (forecast.periodOf(name) ?? every ?? 1);
    const behind = `the sidecars are ${formatSeconds(backlog)} behind`;
    const inSitu = `${formatSeconds(here)} in situ`;
    if (here < copy) return ["insitu", `it takes ${inSitu}, and its copy ${formatSeconds(copy)}`];
    if (backlog > next + here) return ["insitu", `${behind}, and it takes ${inSitu}`];
    if (backlog + there > left + here)
      return ["insitu", `${behind}, and would end it after the run's remaining ${formatSeconds(left)}`];
    return ["sidecar", `${behind}, and it would take ${inSitu}`];
  }

  const placings = new Map<string, Placing>();
  for (const task of due.filter(({ place }) => place === "auto")) {
    if (placings.has(task.name)) continue;
    const family = familyOf(task, tasks);
    const members = due.filter((other) => family.includes(other));
    const [place, reason] = choose(family, members);
    for (const { name } of members) placings.set(name, { place, reason: `auto: ${reason}` });
    if (place === "sidecar") sent.push(...members);
  }
  return placings;
}
