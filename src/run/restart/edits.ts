/** What a restart may change, and would make a finished run write something else. */
import { isDeepStrictEqual } from "node:util";
import type { Simulation } from "../../amr/index.ts";
import type { Deck } from "../../io/index.ts";
import { type Task, triggerKeys } from "../../scheduler/index.ts";
import { changedOptions } from "../../sidecar/service.ts";
import type { TaskDefinitions } from "../../task/index.ts";
import { readStoredRecord } from "../folder/records.ts";
import type { RunRecord } from "../folder/run-folder.ts";
import { changedOutputKeys } from "./deck-match.ts";

/** A run as it is now to be started. */
export interface PresentRun {
  readonly simulation: Simulation;
  /** The fingerprint of a user's simulation. */
  readonly code: string | undefined;
  readonly deck: Deck;
  readonly tasks: readonly Task[];
  readonly definitions: TaskDefinitions;
  readonly outDir: string;
}

/** On one rank. Names each edit since the run in `record` was last started. */
export function editsSince(
  record: RunRecord,
  { deck, simulation, tasks, definitions, code, outDir }: PresentRun,
): string[] {
  const isEdited = (task: Task): boolean => {
    const earlier = record.tasks?.find(({ name }) => name === task.name);
    const definition = definitions[task.name];
    if (!earlier || triggerKeys.keyof().options.some((key) => !isDeepStrictEqual(earlier[key], task[key]))) return true;
    if (earlier.fingerprint !== undefined) return earlier.fingerprint !== definition.fingerprint;
    const [version] = readStoredRecord(outDir).products?.[task.name] ?? [];
    return version?.type !== definition.type || changedOptions(version, definition).length > 0;
  };
  return [
    ...(record.code !== undefined && record.code !== code ? ["the simulation's code"] : []),
    ...tasks.filter(isEdited).map(({ name }) => `the task ${name}`),
    ...changedOutputKeys(deck.entries(), record.deck, simulation.restartKeys ?? []).filter(
      (key) => !record.inputFiles?.[key],
    ),
  ];
}
