import { resolve } from "node:path";
import type { Snapshot, Workload } from "../amr/index.ts";
import { bytesOf, describeTask } from "../scheduler/index.ts";
import type { Crew } from "./roster.ts";
import type { RunSetting } from "./setting.ts";

/** Collective. What `run.json` says of a simulation as it begins. */
export function describeRun(
  { deck, deckPath, overrides, tasks, transport }: RunSetting,
  { partition }: Crew,
  {
    simulation,
    spill,
    snapshot,
    workload,
  }: { simulation: string; spill: string; snapshot: Snapshot; workload?: Workload },
): object {
  return {
    simulation,
    transport,
    partition,
    directory: resolve(),
    deckPath: deckPath && resolve(deckPath),
    overrides,
    spill,
    deck: deck.entries(),
    tasks: tasks.map((task) => ({ ...describeTask(task), bytes: bytesOf(task, snapshot) })),
    workload,
  };
}
