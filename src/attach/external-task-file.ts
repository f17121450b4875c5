/** The tasks that attached jobs have brought. The run's folder has the list, so that a restart goes on with them. */
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { InputError } from "../errors.ts";
import { readText } from "../io/index.ts";
import { replaceFile } from "../io/service.ts";
import type { Route } from "../sidecar/index.ts";
import { EXTERNAL_TASK, type ExternalTask } from "./messages.ts";
import { EXTERNAL_TASKS_FILE, type ListenKeys } from "./protocol.ts";

const FORMAT = 1;

/** `since` is the first step that it was there for. */
const LISTED = EXTERNAL_TASK.extend({ since: z.int().min(0) });

export type ListedExternalTask = z.output<typeof LISTED>;

/** Its steps wait in this queue until a job claims them. */
export const routeOfExternalTask = ({ name }: ExternalTask): Route => ({
  task: name,
  place: "attach",
  queue: "attach main",
});

/** A name that the run's deck has since taken is the deck's. */
export function readExternalTasks(outDir: string, { attached, others }: ListenKeys): ListedExternalTask[] {
  const path = join(outDir, EXTERNAL_TASKS_FILE);
  if (!existsSync(path)) return [];
  const text = readText(path, "the attached jobs' tasks");
  try {
    const { tasks } = z.object({ format: z.literal(FORMAT), tasks: z.array(LISTED) }).parse(JSON.parse(text));
    return tasks.filter(({ name }) => !attached.includes(name) && !others.includes(name));
  } catch {
    throw new InputError(`${path}: this is not a list of tasks of format ${FORMAT}; remove it to go on without them`);
  }
}

export function writeExternalTasks(outDir: string, tasks: readonly ListedExternalTask[]): void {
  const path = join(outDir, EXTERNAL_TASKS_FILE);
  if (tasks.length === 0) rmSync(path, { force: true });
  else replaceFile(path, `${JSON.stringify({ format: FORMAT, tasks }, null, 2)}\n`);
}
