/** Ending the processes that this one started, even those that have left their process group, as `mpirun`'s do. */
import { readdirSync, readFileSync } from "node:fs";

import { setTimeout } from "node:timers/promises";

const PR_SET_CHILD_SUBREAPER = 36;
const IS_LINUX = process.platform === "linux";

/** A process that waits for a disk dies only when the disk answers. */
const MOST_ROUNDS = 1000;
const ROUND_MS = 5;

/** On Linux, a descendant whose parent dies then becomes a child of this process, and so can still be found. */
export async function adoptOrphans(): Promise<void> {
  if (!IS_LINUX) return;
  const { default: koffi } = await import("koffi");
  koffi.load(null).func("int prctl(int, long, long, long, long)")(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
}

/** A negative id stands for a process group. One that has already ended is no error. */
export function signal(id: number, name: NodeJS.Signals): void {
  try {
    process.kill(id, name);
  } catch {}
}

function isLivingChild(id: string): boolean {
  try {
    // "ID (NAME) STATE PARENT ...", where the name may hold anything.
    const line = readFileSync(`/proc/${id}/stat`, "latin1");
    const [state, parent] = line.slice(line.lastIndexOf(")") + 2).split(" ", 2);
    return Number(parent) === process.pid && state !== "Z";
  } catch {
    return false;
  }
}

/** After `adoptOrphans`, each generation that is killed hands the next to this process. */
export async function killDescendants(): Promise<void> {
  // A scan can pass over a process just before its parent's death hands it over, so two in a row must find none.
  for (let round = 0, empty = 0; IS_LINUX && empty < 2 && round < MOST_ROUNDS; round++) {
    const children = readdirSync("/proc").filter((name) => /^\d+$/.test(name) && isLivingChild(name));
    for (const id of children) signal(Number(id), "SIGKILL");
    empty = children.length > 0 ? 0 : empty + 1;
    if (children.length > 0) await setTimeout(ROUND_MS);
  }
}
