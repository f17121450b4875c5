import { resolve } from "node:path";
import type { Snapshot, Workload } from "../amr/index.ts";
import { fingerprintOf, type InputFileRecords } from "../io/index.ts";
import { bytesOf, describeTask, type RunInputs, triggerKeys } from "../scheduler/index.ts";
import { physicsOf } from "./restart/deck-match.ts";
import type { Crew } from "./roster.ts";
import type { RunSetting } from "./setting.ts";

export interface RunFacts {
  readonly simulation: string;
  readonly spill: string;
  readonly snapshot: Snapshot;
  readonly workload: Workload | undefined;
  readonly inputFiles: InputFileRecords;
  /** The keys, beside those of any run, that do not count as physics. */
  readonly restartKeys: readonly string[];
}

/** What decides the simulation's state. It is whole on rank 0. */
export function inputsOf(
  { deck, code, tasks }: RunSetting,
  { inputFiles, restartKeys }: RunFacts,
  times: Pick<RunInputs, "landingTimes" | "stopTime">,
): RunInputs {
  const contents = Object.entries(inputFiles).map(([key, { sha256 }]) => [key, sha256]);
  const physics = { ...physicsOf(deck.entries(), restartKeys), ...Object.fromEntries(contents) };
  const triggers = tasks.map((task) => triggerKeys.keyof().options.map((key) => task[key]));
  return { ...times, physics: fingerprintOf([physics, code]), triggers: fingerprintOf(triggers) };
}

/** Collective. What `run.json` says of a simulation as it begins. */
export function describeRun(
  { deck, deckPath, overrides, tasks, transport, code }: RunSetting,
  { partition }: Crew,
  { simulation, spill, snapshot, workload, inputFiles, restartKeys }: RunFacts,
): object {
  return {
    simulation,
    code,
    transport,
    partition,
    directory: resolve(),
    deckPath: deckPath && resolve(deckPath),
    overrides,
    spill,
    deck: deck.entries(),
    restartKeys,
    inputFiles,
    tasks: tasks.map((task) => ({ ...describeTask(task), bytes: bytesOf(task, snapshot) })),
    workload,
  };
}
