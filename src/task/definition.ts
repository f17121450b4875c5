/** What a task computes, as opposed to when and where: its code, its options, and the files that those name. */
import { statSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import type { z } from "zod";
import { fingerprintOf, reading, sha256OfFile } from "../io/index.ts";
import { fingerprintOfModule } from "./module-fingerprint.ts";
import type { RunnableTask } from "./task.ts";

export interface TaskDefinition {
  /** A built-in type, or the module or command as the deck names it. An attached job does not say. */
  readonly type?: string;
  readonly options: Readonly<Record<string, unknown>>;
  /** The fingerprint of a user's code, or the name of ours. */
  readonly code: string;
  /** Of the code and the options, with each file's contents in place of its name. */
  readonly fingerprint: string;
}

/** By the task's name. */
export type TaskDefinitions = Readonly<Record<string, TaskDefinition>>;

export async function defineTasks(tasks: readonly RunnableTask[]): Promise<TaskDefinitions> {
  const definitions: Record<string, TaskDefinition> = {};
  for (const task of tasks) definitions[task.name] = await defineTask(task);
  return definitions;
}

async function defineTask(task: RunnableTask): Promise<TaskDefinition> {
  const shape: Record<string, z.ZodType> = task.analysis.options?.shape ?? {};
  const options: Record<string, unknown> = {};
  const deciding: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(task.options)) {
    if (value === undefined) continue;
    const isFile = Boolean(shape[name]?.meta?.()?.file);
    options[name] = isPlainData(value) ? value : task.deck.strings(`analysis.${task.name}.${name}`, []).join(" ");
    if (isFile) deciding[name] = contentsOf(String(value));
    // An option at its default does not count, so that a release which adds one leaves fingerprints as they were.
    else if (!isDeepStrictEqual(value, shape[name]?.safeParse(undefined).data)) deciding[name] = options[name];
  }
  const code = await codeOf(task);
  return { type: task.type, options, code, fingerprint: fingerprintOf([code, deciding]) };
}

/** Whether JSON holds it. An option's schema may turn words into anything, such as a function or a `Map`. */
function isPlainData(value: unknown): boolean {
  if (value === null || ["number", "string", "boolean"].includes(typeof value)) return true;
  if (typeof value !== "object") return false;
  const isContainer = Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
  return isContainer && Object.values(value).every(isPlainData);
}

/** A word that names no file stands for itself. */
function contentsOf(word: string): string {
  const isFile = word.length < 1024 && statSync(word, { throwIfNoEntry: false })?.isFile();
  return isFile ? reading(word, "the file", () => sha256OfFile(word)) : word;
}

async function codeOf({ type, source }: RunnableTask): Promise<string> {
  if (source.kind === "built-in") return `built-in ${type}`;
  if (source.kind === "module") return fingerprintOfModule(source.path);
  // The program, and the script after it. A file that is named further on may be one that the program writes.
  return fingerprintOf(source.words.map((word, position) => (position < 2 ? contentsOf(word) : word)));
}
