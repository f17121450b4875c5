/** What a task computes, as opposed to when and where: its code, its options, and the files that those name. */
import { isDeepStrictEqual } from "node:util";
import type { z } from "zod";
import { fingerprintOf } from "../io/index.ts";
import { filesOfCode, filesOfPythonModule, fingerprintOfModule, isFile, SCRIPT } from "./code-files.ts";
import type { RunnableTask } from "./task.ts";
import { addFile, type TaskFiles } from "./task-files.ts";

export interface TaskDefinition {
  /** A built-in type, or the module or command as the deck names it. An attached job does not say. */
  readonly type?: string;
  readonly options: Readonly<Record<string, unknown>>;
  /** Those of them that are not at their defaults. */
  readonly given?: readonly string[];
  /** The fingerprint of a user's code, or the name of ours. */
  readonly code: string;
  /** Of the code and the options, with each file's contents in place of its name. */
  readonly fingerprint: string;
}

/** By the task's name. */
export type TaskDefinitions = Readonly<Record<string, TaskDefinition>>;

/** Adds to `files` those that the task will read as it runs. */
export function defineTask(task: RunnableTask, files: TaskFiles): TaskDefinition {
  const shape: Record<string, z.ZodType> = task.analysis.options?.shape ?? {};
  const options: Record<string, unknown> = {};
  const deciding: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(task.options)) {
    if (value === undefined) continue;
    options[name] = isPlainData(value) ? value : task.deck.strings(`analysis.${task.name}.${name}`, []).join(" ");
    if (shape[name]?.meta?.()?.file) deciding[name] = contentsOf(String(value), files);
    // An option at its default does not count, so that a release which adds one leaves fingerprints as they were.
    else if (!isDeepStrictEqual(value, shape[name]?.safeParse(undefined).data)) deciding[name] = options[name];
  }
  const code = codeOf(task, files);
  return { type: task.type, options, given: Object.keys(deciding), code, fingerprint: fingerprintOf([code, deciding]) };
}

/** Whether JSON holds it. An option's schema may turn words into anything, such as a function or a `Map`. */
function isPlainData(value: unknown): boolean {
  if (value === null || ["number", "string", "boolean"].includes(typeof value)) return true;
  if (typeof value !== "object") return false;
  const isContainer = Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
  return isContainer && Object.values(value).every(isPlainData);
}

/** A word that names no file stands for itself. */
const contentsOf = (word: string, files: TaskFiles): string => (isFile(word) ? addFile(files, word) : word);

/** A module is loaded once, so a later edit does not reach this job. */
function codeOf({ type, source }: RunnableTask, files: TaskFiles): string {
  if (source.kind === "built-in") return `built-in ${type}`;
  if (source.kind === "module") return fingerprintOfModule(source.path);
  const { words } = source;
  // The program, the word after it, and any script. Another file may be one that the program writes.
  const isCode = (word: string, position: number): boolean => (position < 2 || SCRIPT.test(word)) && isFile(word);
  const pythonModule = /python[\d.]*$/.test(words[0]) && words.find((_, n) => words[n - 1] === "-m");
  const mains = [...words.filter(isCode), ...(pythonModule ? filesOfPythonModule(pythonModule) : [])];
  const spelt = words.map((word, position) =>
    isCode(word, position) ? addFile(files, word, position === 1 && !SCRIPT.test(word)) : word,
  );
  const others = mains.flatMap((main) => filesOfCode(main).slice(words.includes(main) ? 1 : 0));
  return fingerprintOf([...spelt, ...others.map((file) => addFile(files, file)).sort()]);
}
