/** Ending a job whose ranks do not end it themselves. This runs on the service thread. */
import { setTimeout } from "node:timers/promises";
import type { Worker } from "node:worker_threads";

/** A launcher that is told to abort drops any output that it has not yet passed on. */
const FORWARDING_MS = 200;

/** How long a process leaves it to rank 0, which most likely has the same trouble, to say so. */
export const DEFERENCE_MS = 5000;

/** A worker stops at once, unless it is inside a call to the system or to a library. */
const STOPPING_MS = 3000;

/** Node's timers go off at once if they are set for longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export async function sayLastWords(text: string): Promise<void> {
  await new Promise((written) => process.stderr.write(`boxcar: ${text}\n`, written));
  await setTimeout(FORWARDING_MS);
}

/** Rejected at `time`, in milliseconds since 1970. It does not keep the process alive. */
export async function overdueAt(time: number): Promise<never> {
  while (Date.now() < time) await setTimeout(Math.min(time - Date.now(), LONGEST_TIMER_MS), undefined, { ref: false });
  throw new Error(
    "the run is ended by force, since it is still busy at the end of --walltime and --grace. " +
      "--restart goes on from its last checkpoint",
  );
}

/** Whether they have all stopped. If one has not, Node cannot exit, and the process must be killed. */
export function stopWorkers(workers: readonly Worker[]): Promise<boolean> {
  const stopped = Promise.all(workers.map((worker) => worker.terminate())).then(() => true);
  return Promise.race([stopped, setTimeout(STOPPING_MS, false, { ref: false })]);
}
