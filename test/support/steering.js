// Runs of test/run/programs/ball.js, for tests that steer them.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { project } from "./process.js";
import { runIn, words } from "./runs.js";

/** A run that a failed test leaves paused is ended with it. */
export function runForTest(args, options) {
  const run = runIn(args, options);
  onTestFinished(() => void run.child.kill());
  return run;
}

export const ballCommand = (line) => [
  "exec",
  project("test/run/programs/ball.js"),
  project("test/run/programs/ball.inputs"),
  ...words(line),
];

export const runBall = (line, options) => runForTest(ballCommand(line), options);

export async function until(isSo) {
  for (const deadline = Date.now() + 120_000; !(await isSo()); await setTimeout(10)) {
    if (Date.now() > deadline) throw new Error(`it never came about that ${isSo}`);
  }
}

export const untilLive = ({ out }) => until(() => existsSync(join(out, "live.json")));

/** Until the run is in one of its `amrex.waits`. */
export const untilWaiting = ({ cwd }, step) => until(() => existsSync(join(cwd, `waiting-${step}`)));
