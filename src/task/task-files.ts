/** The files that a task reads anew at each step. A product made from other contents than those on record is refused. */
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { reading, sha256OfFile } from "../io/index.ts";

interface FileState {
  readonly sha256: string;
  /** While this stays the same, the file need not be read again. */
  stamp: string;
  /** Whether it may be the task's own output, such as a log. It is taken for that once it changes during a try. */
  readonly mayBeWritten: boolean;
}

/** By full path, as they were when the job began. */
export type TaskFiles = Map<string, FileState>;

function stampOf(path: string): string {
  const { ino, size, mtimeMs, ctimeMs } = statSync(path);
  return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
}

/** Adds a file, and gives its SHA-256. */
export function addFile(files: TaskFiles, path: string, mayBeWritten = false): string {
  const state = reading(path, "the file", () => ({ stamp: stampOf(path), sha256: sha256OfFile(path), mayBeWritten }));
  files.set(resolve(path), state);
  return state.sha256;
}

export function requireUnchanged(files: TaskFiles, moment: "before" | "after"): void {
  for (const [path, state] of files) {
    const stamp = reading(path, "the task's file", () => stampOf(path));
    if (stamp === state.stamp) continue;
    if (moment === "after" && state.mayBeWritten) files.delete(path);
    else if (sha256OfFile(path) !== state.sha256) {
      throw new Error(
        `${path} has changed since this job began, and the task's products are on record as made with its earlier ` +
          "contents; put those back, or let a new job take up the task",
      );
    }
    state.stamp = stamp;
  }
}
