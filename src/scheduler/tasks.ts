/** The deck's `analysis.*` keys, as tasks. */
import { z } from "zod";
import type { Deck } from "../io/index.ts";
import { parseDuration } from "../quantities.ts";
import { didYouMean } from "../suggest.ts";
import type { Analysis } from "./analysis.ts";
import type { Policy, TaskRules } from "./books.ts";
import { commandAnalysis, readCommand } from "./command.ts";
import { isolated } from "./isolation.ts";
import type { Place } from "./ledger.ts";
import { inOrderOfUse } from "./order.ts";
import type { Settings } from "./steering-log.ts";
import { type Triggers, triggerKeys } from "./triggers.ts";

export type TaskSource =
  | { readonly kind: "built-in" }
  | { readonly kind: "module"; readonly path: string }
  | { readonly kind: "command"; readonly words: readonly string[] };

export interface Task extends Triggers {
  readonly name: string;
  /** A built-in type, or the module or command as the deck names it. */
  readonly type: string;
  readonly source: TaskSource;
  readonly analysis: Analysis;
  readonly options: Record<string, unknown>;
  /** Where it runs if there are sidecars, and on which group of them. */
  readonly place: Exclude<Place, "offline"> | "auto";
  readonly group: string;
  readonly policy: Policy;
  /** Whether its snapshot is kept among its products. */
  readonly preserve: boolean;
  readonly retries: number;
  /** Of each try, in seconds. */
  readonly timeout: number;
  /** The tasks whose products it reads. */
  readonly uses: readonly string[];
  /** That it was read from. */
  readonly deck: Deck;
}

export const rulesOf = ({ name, policy, retries, analysis, uses }: Task): TaskRules => ({
  name,
  policy,
  retries,
  keepsState: analysis.keepsState ?? false,
  uses,
});

/** For `run.json`. */
export const describeTask = ({ analysis: _, deck: _deck, source: _source, timeout, ...task }: Task): object => ({
  ...task,
  timeout: timeout < Infinity ? timeout : undefined,
});

/** Where analyses come from. The command line supplies it, since the built-in ones lie above this layer. */
export interface TaskCatalog {
  /** By type, what loads it. */
  readonly builtIn: Readonly<Record<string, () => Promise<Analysis>>>;
  /** The default export of a user's module. */
  load(path: string): Promise<unknown>;
}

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
    .enum(["spill", "block", "drop", "latest", "preserve"])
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
const RESERVED = [...Object.keys(scheduleKeys.shape), "scale_interval", "type", "module", "command", "uses"];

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
    if (!SAFE_NAME.test(name))
      throw deck.error("analysis.tasks", `"${name}" cannot name a task; use a letter, then letters, digits, _ and -`);
    if (tasks.some((task) => task.name === name)) throw deck.error("analysis.tasks", `${name} is listed twice`);
    const prefix = `analysis.${name}`;
    const { type, source, analysis } = await findAnalysis(deck, catalog, name);
    const keys = { ...shared, ...deck.read(prefix, scheduleKeys) };
    const { first = 0, place = usualPlace, group = "main", policy = "spill" } = keys;
    const { preserve = policy === "preserve", retries = DEFAULT_RETRIES, timeout = Infinity } = keys;
    const options = analysis.options ? readOptions(deck, prefix, analysis.options) : {};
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
  const schema = task.analysis.options;
  const [place = task.place] = (settings[`${prefix}.place`] ?? []) as Task["place"][];
  return {
    ...task,
    ...deck.read(prefix, cadenceKeys),
    place,
    options: schema ? readOptions(deck, prefix, schema) : {},
  };
}

/**
 * An option marked `.meta({ file: true })` is a path, sought as a deck's other files are. One marked
 * `.meta({ deckKey: "fft.engine" })` takes that key's value unless the task has its own.
 */
function readOptions(deck: Deck, prefix: string, schema: z.ZodObject): Record<string, unknown> {
  const options = deck.read(prefix, schema);
  for (const [name, option] of Object.entries<z.ZodType>(schema.shape)) {
    const { file, deckKey } = option.meta?.() ?? {};
    const key = [typeof deckKey === "string" ? deckKey : "", `${prefix}.${name}`].filter((key) => deck.has(key)).at(-1);
    if (key === undefined) continue;
    if (file) options[name] = deck.fileIfPresent(key) ?? options[name];
    else if (key === deckKey) options[name] = deck.read("", z.object({ [key]: option }))[key];
  }
  return options;
}

async function findAnalysis(
  deck: Deck,
  catalog: TaskCatalog,
  name: string,
): Promise<Pick<Task, "type" | "source" | "analysis">> {
  const typeKey = `analysis.${name}.type`;
  const moduleKey = `analysis.${name}.module`;
  const commandKey = `analysis.${name}.command`;
  if (deck.has(commandKey)) {
    const rival = [typeKey, moduleKey].find((key) => deck.has(key));
    if (rival) throw deck.error(rival, `give it or ${commandKey}, not both`);
    const words = readCommand(deck, commandKey);
    return {
      type: deck.strings(commandKey).join(" "),
      source: { kind: "command", words },
      analysis: commandAnalysis(words),
    };
  }
  if (deck.has(moduleKey)) {
    if (deck.has(typeKey)) throw deck.error(typeKey, `give it or ${moduleKey}, not both`);
    const path = deck.file(moduleKey);
    const analysis = await catalog.load(path);
    if (!isAnalysis(analysis))
      throw deck.error(moduleKey, "the module must `export default defineAnalysis({ needs, run })`");
    const clash = RESERVED.find((key) => Object.hasOwn(analysis.options?.shape ?? {}, key));
    if (clash) throw deck.error(moduleKey, `its option "${clash}" has a name that the scheduler uses; rename it`);
    return { type: deck.string(moduleKey), source: { kind: "module", path }, analysis: isolated(analysis) };
  }
  const type = deck.string(typeKey, name);
  if (Object.hasOwn(catalog.builtIn, type))
    return { type, source: { kind: "built-in" }, analysis: await catalog.builtIn[type]() };
  const known = Object.keys(catalog.builtIn);
  throw deck.error(
    deck.has(typeKey) ? typeKey : "analysis.tasks",
    `there is no task type "${type}"${didYouMean(type, known)}; use ${known.join(", ")}, or name a file of your own in ${moduleKey}`,
  );
}

function isAnalysis(value: unknown): value is Analysis {
  const { needs, run } = Object(value);
  return typeof needs === "function" && typeof run === "function";
}
