/** The steps that a simulation took between the death of one server and the start of the next. */
import { join } from "node:path";
import { type Run, recordedSteps } from "../../run/index.ts";
import { isInCadence, placeOf, type Task } from "../../scheduler/index.ts";
import { keyOf, LEDGER_FILE, type LedgerEntry, latestLines, readLedger } from "../../sidecar/index.ts";

interface Clock {
  readonly step: number;
  readonly time: number;
}

const commonDivisor = (a: number, b: number): number => (b === 0 ? a : commonDivisor(b, a % b));

/** A simulation may offer only every so many of its steps, and the others are not missed. */
function stepsInGap(recorded: readonly Clock[], first: Clock): number[] {
  const latest = recorded[recorded.length - 1].step;
  const stride = recorded.reduce((divisor, { step }) => commonDivisor(latest - step, divisor), 0) || 1;
  const length = Math.max(0, Math.ceil((first.step - latest) / stride) - 1);
  return Array.from({ length }, (_, n) => latest + (n + 1) * stride);
}

/** The times of the missed steps are not known, so the last of them stands for any at which an interval ended. */
function dueSteps(task: Task, gap: readonly number[], before: Clock, first: Clock): number[] {
  const at = (step: number, time: number) => ({ step, time, scaleFactor: undefined });
  const start = at(before.step, before.time);
  return gap.filter((step, n) => {
    const isLast = n === gap.length - 1;
    if (isLast && task.scaleInterval !== undefined && step >= task.first) return true;
    return isInCadence(task, [], at(step, isLast ? first.time : before.time), start);
  });
}

/**
 * A line for the ledger for each task that was due then. They count as failures, so a restart from an earlier checkpoint
 * does them after all. Call it on one rank, before the folder is taken up at the step `first`.
 */
export function missedTasks({ outDir, tasks }: Run["job"], first: Clock): LedgerEntry[] {
  const recorded = recordedSteps(outDir);
  const before = recorded.at(-1);
  const gap = before ? stepsInGap(recorded, first) : [];
  if (!before || gap.length === 0) return [];
  const known = new Set(latestLines(readLedger(join(outDir, LEDGER_FILE))).map(keyOf));
  const error = `no server took the steps from ${gap[0]} to ${gap.at(-1)}, so they were not analysed`;
  return tasks.flatMap((task) => {
    const line = { task: task.name, place: placeOf(task, true), status: "failed", reason: "missed", error } as const;
    const lines = dueSteps(task, gap, before, first).map((step) => ({ ...line, step }));
    return lines.filter((entry) => !known.has(keyOf(entry)));
  });
}
