/**
 * A process that takes a `DueTask` as its argument, runs the program, and writes a `Report` to descriptor 3. It ends the
 * program when its time is up, on SIGUSR2, or when Boxcar has gone, and in any case whatever the program leaves running.
 */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, writeSync } from "node:fs";
import type { Readable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import { adoptOrphans, killDescendants, signal } from "./descendants.ts";
import type { DueTask, Report } from "./run-program.ts";

const CHANNEL = 4;
const POLL_MS = 50;
/** Between SIGTERM and SIGKILL. */
const GRACE_MS = 2000;
const KEPT_CHARACTERS = 2000;
const KEPT_LINES = 12;

const { words, limit, hasChannel, parent }: DueTask = JSON.parse(process.argv[2]);
const start = performance.now();
await adoptOrphans();
// Launchers and batch systems send these to every process of a job. Boxcar takes them as a request to finish its tasks.
for (const name of ["SIGTERM", "SIGINT", "SIGHUP", "SIGUSR1"]) process.on(name, () => undefined);
let isRecalled = false;
process.on("SIGUSR2", () => {
  isRecalled = true;
});
process.stderr.on("error", () => undefined);

const channel = hasChannel ? [CHANNEL] : [];
const child = spawn(words[0], words.slice(1), { detached: true, stdio: ["ignore", "inherit", "pipe", ...channel] });
for (const descriptor of channel) closeSync(descriptor);
const stderr = child.stderr as Readable;
let kept = "";
stderr.setEncoding("utf8").on("data", (text: string) => {
  process.stderr.write(text);
  kept = (kept + text).slice(-KEPT_CHARACTERS);
});
const drained = once(stderr, "close");
const ended = once(child, "exit").then(
  ([status, name]) => (status === 0 ? undefined : name ? `was killed by ${name}` : `exited with status ${status}`),
  ({ code }: NodeJS.ErrnoException) =>
    `could not be started: ${code === "ENOENT" ? "it, or the interpreter in its first line, is missing" : code}`,
);

async function interruption(): Promise<string> {
  for (; ; await setTimeout(POLL_MS)) {
    if (isRecalled || (limit !== null && performance.now() - start >= limit)) return "ran out of time";
    if (process.ppid !== parent) return "outlived Boxcar";
  }
}

const failure = await Promise.race([ended, interruption()]);
if (child.pid !== undefined) {
  signal(-child.pid, "SIGTERM");
  await Promise.race([ended, setTimeout(GRACE_MS)]);
  signal(-child.pid, "SIGKILL");
  await killDescendants();
  await Promise.race([drained, setTimeout(GRACE_MS)]);
}
const report: Report = { failure, endOfStderr: kept.trimEnd().split("\n").slice(-KEPT_LINES).join("\n") };
if (process.ppid === parent) writeSync(3, JSON.stringify(report));
process.exit(0);
