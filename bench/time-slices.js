// Runs jobs in turns of a fraction of a second, one at a time. A shared machine's speed drifts by far more than 3% from
// one minute to the next, and this way the drift falls on all alike.
import { spawn } from "node:child_process";
import { setTimeout } from "node:timers/promises";
import { familyOf } from "../test/support/descendants.js";

const SLICE_MS = 250;
/** Looking takes a core from the jobs. */
const POLL_MS = 10;

function signal(pids, name) {
  for (const pid of pids) {
    try {
      process.kill(pid, name);
    } catch {
      // It has ended.
    }
  }
}

/**
 * Each job has a `command`, and says when the part to time `hasBegun` and `hasEnded`. Gives for each the seconds for which
 * it ran in that part, and `within`, which gives the same for any stretch between two readings of `Date.now()`.
 */
export async function inSlices(jobs) {
  const runs = [];
  const killAll = () =>
    signal(
      runs.flatMap(({ child, family }) => (child.exitCode === null ? family : [])),
      "SIGKILL",
    );
  process.once("exit", killAll);
  const wait = async (run, isOver) => {
    while (!isOver() && !run.status) await setTimeout(POLL_MS);
    if (run.status) throw new Error(`${run.command.join(" ")} failed: ${run.said}`);
  };
  for (const job of jobs) {
    const child = spawn(job.command[0], job.command.slice(1), { stdio: ["ignore", "ignore", "pipe"] });
    const run = { ...job, child, family: [child.pid], slices: [], said: "", status: undefined };
    child.stderr.on("data", (text) => Object.assign(run, { said: run.said + text }));
    child.on("close", (status) => Object.assign(run, { status: status ?? 1 }));
    runs.push(run);
    await wait(run, run.hasBegun);
    const start = Date.now();
    run.family = familyOf(child.pid);
    signal(run.family, "SIGSTOP");
    run.slices.push([start, Date.now()]);
  }
  for (const left = new Set(runs); left.size > 0; ) {
    for (const run of left) {
      const start = Date.now();
      signal(run.family, "SIGCONT");
      await wait(run, () => run.hasEnded() || Date.now() - start >= SLICE_MS);
      run.slices.push([start, Date.now()]);
      if (!run.hasEnded()) signal(run.family, "SIGSTOP");
      else {
        await wait(run, () => run.status === 0);
        run.tail = [run.slices.at(-1)[1], Date.now()];
        left.delete(run);
      }
    }
  }
  process.off("exit", killAll);
  const overlap = (slices, from, to) =>
    slices.reduce((sum, [a, b]) => sum + Math.max(0, Math.min(b, to) - Math.max(a, from)), 0) / 1000;
  return runs.map(({ slices, tail }) => ({
    seconds: overlap(slices, 0, Infinity),
    within: (from, to) => overlap([...slices, tail], from, to),
  }));
}
