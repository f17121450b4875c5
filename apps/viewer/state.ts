/** How a job stands, why, and what a user can do about it. */
import { shellWord } from "../../src/io/service.ts";
import type { LiveStatus } from "../../src/steering/service.ts";
import type { RunView } from "./protocol.ts";
import { kindOf, type RunRecord } from "./record.ts";

export interface JobEvidence {
  readonly isLive: boolean;
  /** Only a simulation that is taking steps has one. */
  readonly status: LiveStatus | undefined;
  /** Whether some task has work that has come to no end. */
  readonly hasUnfinished: boolean;
}

export function stateOf(record: RunRecord, { isLive, status, hasUnfinished }: JobEvidence): RunView["state"] {
  const { end, error } = record;
  // A job that has only just taken the folder, or that does only the tasks left in it, finds an earlier job's end there.
  if (isLive) return status && end ? "finishing" : status?.paused ? "paused" : "running";
  if (error !== undefined) return "failed";
  // Format 1 does not say how `follow` ended.
  if (kindOf(record) === "follow" && record.format === 1 && !hasUnfinished) return "stopped";
  // The inputs of `analyze` are known from the start, so the ledger alone says whether it got through them.
  if (!end) return kindOf(record) === "analyze" && !hasUnfinished ? "finished" : "interrupted";
  if (end.finished && !hasUnfinished) return "finished";
  return end.drain === undefined && hasUnfinished ? "interrupted" : "stopped";
}

export function reasonFor(state: RunView["state"], { end, error }: RunRecord): string | undefined {
  if (state === "failed") return `The job ended with an error: ${error}`;
  if (state === "interrupted")
    return "The job ended without recording why. It was killed, or its machine failed; its log may say which.";
  if (state !== "stopped") return undefined;
  return end?.finished
    ? "The last step is taken, but some tasks were left in the queue."
    : "The job was stopped before its end.";
}

/** How to go on with a job that has not finished. */
export const howToResume = (record: RunRecord): string =>
  kindOf(record) === "simulation"
    ? "To go on, give the same command with --restart."
    : "To go on, give the same command again.";

/** How to redo the work at which a task failed. */
export const howToRedo = (record: RunRecord, root: string, task: string): string =>
  kindOf(record) === "simulation"
    ? `To redo them with other options, once the run has ended: boxcar analyze ${shellWord(root)} analysis.${task}.OPTION=VALUE`
    : `To redo them with other options, give the same command with analysis.${task}.OPTION=VALUE`;
