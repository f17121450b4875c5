/** Output that appears whole or not at all, and never takes the place of earlier output. */
import { lstatSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { normalize } from "node:path";
import type { Communicator } from "../comm/index.ts";
import { writing } from "./system-error.ts";

const isTaken = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

export const withoutFinalSlash = (path: string): string => normalize(path).replace(/(?<=.)[\\/]$/, "");

/** Renames whatever is at `path` to `path.old.N`, with the least free N from 1, and gives that name. */
export function setAside(given: string): string | undefined {
  const path = withoutFinalSlash(given);
  return writing(path, () => {
    if (!isTaken(path)) return undefined;
    let number = 1;
    while (isTaken(`${path}.old.${number}`)) number++;
    renameSync(path, `${path}.old.${number}`);
    return `${path}.old.${number}`;
  });
}

/** Collective. Rank 0 makes the folder, and it is there for all when this returns. */
export function makeFolder(comm: Communicator, path: string): void {
  comm.fromRoot(() => writing(path, () => mkdirSync(path, { recursive: true })));
}

/**
 * Collective. `fill` writes into `path.temp`, which is renamed when all ranks have finished, or removed if one fails.
 * Rank 0 calls `beforeCommit` before each change to what the parent folder lists, and that may throw.
 */
export function writeWholeFolder(
  comm: Communicator,
  given: string,
  fill: (comm: Communicator, folder: string) => void,
  beforeCommit?: () => void,
): void {
  const path = withoutFinalSlash(given);
  const temporary = `${path}.temp`;
  comm.fromRoot(() => {
    beforeCommit?.();
    setAside(temporary);
  });
  makeFolder(comm, temporary);
  try {
    comm.together((writers) => fill(writers, temporary));
    comm.fromRoot(() => {
      beforeCommit?.();
      setAside(path);
      writing(path, () => renameSync(temporary, path));
    });
  } catch (error) {
    comm.fromRoot(() => {
      beforeCommit?.();
      rmSync(temporary, { recursive: true, force: true });
    });
    throw error;
  }
}
