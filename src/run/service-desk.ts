/** A rank's side of its `Station`. */

import { statSync } from "node:fs";
import type { Communicator } from "../comm/index.ts";
import { InputError, messageOf } from "../errors.ts";
import { requireLock } from "../io/index.ts";
import { type Desk, deskOver } from "../scheduler/index.ts";
import type { RunEvent } from "./events.ts";
import type { Service } from "./rank.ts";

export const deskOf = ({ ask, tell }: Service<RunEvent>): Desk => deskOver(ask, tell);

/** Collective. Takes a folder's lock, if the folder is there: call it before reading the folder, and after making it. */
export function claimFolder(comm: Communicator, desk: Desk, outDir: string): void {
  comm.fromRoot(() => {
    if (isFolder(outDir)) desk.ask().claim(outDir);
  });
}

/** Gives what rank 0 calls before it writes in the run's folder. That throws unless this job still holds the lock. */
export function lockCheck(comm: Communicator, desk: Desk, outDir: string): () => void {
  if (comm.rank !== 0) return () => undefined;
  const job = desk.ask().jobId();
  return () => requireLock(outDir, job);
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** Input has all been checked once the folder is open, so whatever goes wrong later is a failure of the run. */
export const asFailure = (error: unknown): unknown =>
  error instanceof InputError ? Object.assign(new Error(messageOf(error)), { stack: error.stack }) : error;
