/** How long each stage of the pipeline is busy with some work, on a given partition. The slowest sets the pace. */
import { type Share, slowness, sumOver } from "./scaling.ts";

/** Seconds on one rank, and the part of them that more ranks do not shorten. */
export interface Cost {
  readonly work: number;
  readonly serial: number;
}

export interface TaskCost extends Cost {
  readonly place: "insitu" | "sidecar" | "auto";
  readonly group: string;
  /** If it is sent, the seconds that one rank would take to copy its data out, and one sidecar to take them in. */
  readonly copy: number;
  readonly transfer: number;
}

export interface Split {
  readonly compute: number;
  /** The ranks of each group of sidecars. With none, every task runs in situ. */
  readonly groups: ReadonlyMap<string, number>;
}

export interface Pace {
  /** Of the simulation's ranks: stepping, tasks in situ and copies. */
  readonly simulation: number;
  /** By group. Data moves while the task before runs, so the two overlap. */
  readonly groups: ReadonlyMap<string, { readonly transfer: number; readonly analysis: number }>;
}

export const secondsOn = ({ work, serial }: Cost, ranks: number, share: Share): number =>
  work * slowness(serial, share(ranks));

/** Tasks that may run anywhere are sent as far as that lets the simulation and their group finish together. */
export function paceOf(compute: Cost, tasks: readonly TaskCost[], split: Split, share: Share): Pace {
  const here = (task: TaskCost): number => secondsOn(task, split.compute, share);
  const copy = (task: TaskCost): number => task.copy * share(split.compute);
  const kept = tasks.filter(({ place, group }) => place === "insitu" || !split.groups.has(group));
  let simulation = secondsOn(compute, split.compute, share) + sumOver(kept, here);
  const groups = new Map<string, { transfer: number; analysis: number }>();
  for (const [name, ranks] of split.groups) {
    const having = (place: TaskCost["place"]): TaskCost[] =>
      tasks.filter((task) => task.group === name && task.place === place);
    const bound = having("sidecar");
    const free = having("auto");
    const there = (task: TaskCost): number => secondsOn(task, ranks, share);
    const ahead = simulation + sumOver(bound, copy) + sumOver(free, here) - sumOver(bound, there);
    const saved = sumOver(free, here) - sumOver(free, copy);
    const sent = saved > 0 ? Math.min(1, Math.max(0, ahead / (saved + sumOver(free, there)))) : 0;
    simulation += sumOver(bound, copy) + sumOver(free, here) - sent * saved;
    const both = (each: (task: TaskCost) => number): number => sumOver(bound, each) + sent * sumOver(free, each);
    groups.set(name, { transfer: both(({ transfer }) => transfer * share(ranks)), analysis: both(there) });
  }
  return { simulation, groups };
}

/** The pipeline's bound, max(compute, transfer, analysis) (Fu et al. 2018, section 4.4). */
export const boundOf = ({ simulation, groups }: Pace): number =>
  Math.max(simulation, ...[...groups.values()].flatMap(({ transfer, analysis }) => [transfer, analysis]));
