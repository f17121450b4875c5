/** Finds the analysis that a deck names for a task: a built-in one, a user's module in TypeScript or Python, or a command. */
import type { Deck } from "../io/index.ts";
import { didYouMean } from "../suggest.ts";
import type { Analysis } from "./analysis.ts";
import { commandAnalysis, commandOptions } from "./command/command.ts";
import { readCommand } from "./command/read-command.ts";
import { isolated } from "./isolation.ts";
import { inspectPython } from "./python/inspect.ts";
import { pythonAnalysis } from "./python/python.ts";
import type { RunnableTask } from "./task.ts";

/** Where analyses come from. The command line supplies it, since the built-in ones lie above this layer. */
export interface TaskCatalog {
  /** By type, what loads it. */
  readonly builtIn: Readonly<Record<string, () => Promise<Analysis>>>;
  /** The default export of a user's module. */
  load(path: string): Promise<unknown>;
}

/** `reserved` are the keys under a task that are not its options. */
export async function findAnalysis(
  deck: Deck,
  catalog: TaskCatalog,
  name: string,
  reserved: readonly string[],
): Promise<Pick<RunnableTask, "type" | "source" | "analysis">> {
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
    const refuseClash = (names: readonly string[], taken: readonly string[]): void => {
      const clash = taken.find((key) => names.includes(key));
      if (clash) throw deck.error(moduleKey, `its option "${clash}" has a name that the scheduler uses; rename it`);
    };
    if (path.endsWith(".py")) {
      const module = inspectPython(path, (problem) => deck.error(moduleKey, problem));
      refuseClash(Object.keys(module.options), [...reserved, ...Object.keys(commandOptions.shape)]);
      // Python reads its files when a task is first due, as a command does.
      const source = { kind: "command", words: [path] } as const;
      return { type: deck.string(moduleKey), source, analysis: pythonAnalysis(name, module) };
    }
    const analysis = await catalog.load(path);
    if (!isAnalysis(analysis))
      throw deck.error(moduleKey, "the module must `export default defineAnalysis({ needs, run })`");
    refuseClash(Object.keys(analysis.options?.shape ?? {}), reserved);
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
