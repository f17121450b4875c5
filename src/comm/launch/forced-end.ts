/** Ending a job whose ranks do not end it themselves. This runs on the service thread. */
import { createRequire } from "node:module";
import { setTimeout } from "node:timers/promises";
import type { Worker } from "node:worker_threads";
import type Koffi from "koffi";

/** A launcher that is told to abort drops any output that it has not yet passed on. */
const FORWARDING_MS = 200;

/** How long a process leaves it to rank 0, which most likely has the same trouble, to say so. */
export const DEFERENCE_MS = 5000;

/** Node's timers go off at once if they are set for longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export async function sayLastWords(text: string): Promise<void> {
  await new Promise((written) => process.stderr.write(`boxcar: ${text}\n`, written));
  await setTimeout(FORWARDING_MS);
}

/** Rejected at `time`, in milliseconds since 1970. It does not keep the process alive. `rank` is its first. */
export async function overdueAt(time: number, rank: number): Promise<never> {
  while (Date.now() < time) await setTimeout(Math.min(time - Date.now(), LONGEST_TIMER_MS), undefined, { ref: false });
  if (rank > 0) await setTimeout(DEFERENCE_MS, undefined, { ref: false });
  throw new Error(
    "the run is ended by force, since it is still busy at the end of --walltime and --grace. " +
      "--restart goes on from its last checkpoint",
  );
}

/**
 * Leaves busy workers to end with the process, which must have nothing more to do than report an error. Stopping them,
 * as Node also does when it exits, would wait for one that is in a system call, and abort on one that is inside koffi.
 */
export function abandonWorkers(workers: readonly Worker[]): void {
  for (const worker of workers) worker.removeAllListeners("message").unref();
  process.once("exit", (status) => {
    try {
      const koffi: typeof Koffi = createRequire(import.meta.url)("koffi");
      koffi.load(null).func("void _exit(int)")(status);
    } catch {
      // Without koffi, Node's own way is all that there is.
    }
  });
}
