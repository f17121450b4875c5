/** The deck's `analysis.*` keys, as tasks. */

import { z } from "zod";
import { type Deck, spellingsOf } from "../io/index.ts";
import { parseDuration } from "../quantities.ts";
import { POLICIES } from "../sidecar/index.ts";
import { findAnalysis, readOptions, type Settings, type TaskCatalog } from "../task/index.ts";
import type { Task } from "./scheduled-task.ts";
import { inOrderOfUse } from "./task-order.ts";
import { triggerKeys } from "./triggers.ts";

/** For `run.json`. */
export const describeTask = ({ analysis: _, deck: _deck, source: _source, timeout, ...task }: Task): object => ({
  ...task,
  timeout: timeout < Infinity ? timeout : undefined,
});

/** A name becomes a folder, and part of a key. */
const SAFE_NAME = /^[A-Za-z][\w-]*$/;

const DEFAULT_RETRIES = 2;

export const scheduleKeys = z.object({
  ...triggerKeys.shape,
  place: z
    .enum(["insitu", "in-situ", "sidecar", "attach", "auto"])
    .optional()
    .describe("Where it runs; on the sidecars by default, or `auto` under `--sidecars auto`"),
  group: z
    .string()
    .regex(SAFE_NAME, "use a letter, then letters, digits, _ and -")
    .optional()
    .describe("The group of sidecars that runs it"),
  policy: z
    .enum([...POLICIES, "preserve"])
    .optional()
    .describe("What a full queue does to its steps; `preserve` is `spill` with `preserve = 1`"),
  preserve: z.boolean().optional().describe("Whether to keep each snapshot that it analyses, as a plotfile"),
  retries: z.int().min(0).optional().describe(`Further tries after a failure; ${DEFAULT_RETRIES} by default`),
  timeout: z
    .string()
    .transform((text) => parseDuration(text) ?? Number(text))
    .refine((seconds) => seconds > 0, "expected seconds, or a time such as 90s, 30m or 1:30:00")
    .optional()
    .describe("The time limit of each try; none by default"),
});

/** The keys under a task that are not its options. */
const RESERVED = [...Object.keys(scheduleKeys.shape).flatMap(spellingsOf), "type", "module", "command", "uses"];

/** `fallback` names the tasks if the deck does not, and `usualPlace` is that of those that it does not place. */
export async function readTasks(
  deck: Deck,
  catalog: TaskCatalog,
  fallback: readonly string[] = [],
  usualPlace: "sidecar" | "auto" = "sidecar",
): Promise<Task[]> {
  const names = deck.strings("analysis.tasks", fallback);
  const shared = deck.read("analysis", scheduleKeys);
  const tasks: Task[] = [];
  for (const name of names) {
    if (name.includes(","))
      throw deck.error(
        "analysis.tasks",
        `separate tasks with spaces, as in ${names.join(" ").replace(/[, ]+/g, " ").trim()}`,
      );
    if (!SAFE_NAME.test(name))
      throw deck.error("analysis.tasks", `"${name}" cannot name a task; use a letter, then letters, digits, _ and -`);
    if (tasks.some((task) => task.name === name)) throw deck.error("analysis.tasks", `${name} is listed twice`);
    const prefix = `analysis.${name}`;
    const { type, source, analysis } = await findAnalysis(deck, catalog, name, RESERVED);
    const keys = { ...shared, ...deck.read(prefix, scheduleKeys) };
    const { first = 0, place = usualPlace, group = "main", policy = "spill" } = keys;
    const { preserve = policy === "preserve", retries = DEFAULT_RETRIES, timeout = Infinity } = keys;
    const options = readOptions(deck, name, analysis);
    tasks.push({
      name,
      type,
      source,
      analysis,
      options,
      ...keys,
      first,
      place: place === "in-situ" ? "insitu" : place,
      group,
      policy: policy === "preserve" ? "spill" : policy,
      preserve,
      retries,
      timeout,
      deck,
      uses: [...new Set([...(analysis.uses?.(options) ?? []), ...deck.strings(`${prefix}.uses`, [])])],
    });
  }
  return inOrderOfUse(deck, tasks);
}

/** The triggers that can be steered. */
export const cadenceKeys = triggerKeys.pick({ every: true, interval: true });

/** A task as its deck would have it with some settings added. A bad one is an `InputError`. */
export function steerTask(task: Task, settings: Settings): Task {
  const prefix = `analysis.${task.name}`;
  if (!Object.keys(settings).some((key) => key.startsWith(`${prefix}.`))) return task;
  const deck = task.deck.steered(settings);
  const [place = task.place] = (settings[`${prefix}.place`] ?? []) as Task["place"][];
  return {
    ...task,
    ...deck.read(prefix, cadenceKeys),
    place,
    options: readOptions(deck, task.name, task.analysis),
  };
}
