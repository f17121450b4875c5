/** One member as a process of its own, so that nothing it does can harm another. */
import { spawn } from "node:child_process";
import { closeSync, fstatSync, openSync, readFileSync } from "node:fs";
import { messageOf } from "../errors.ts";
import { writing } from "../io/index.ts";

/** A member that is `stopped` goes on from its checkpoint, and one that is `waiting` has not had its turn. */
export type MemberStatus = "done" | "failed" | "stopped" | "waiting";

export interface MemberOutcome {
  readonly status: MemberStatus;
  /** Why it failed. */
  readonly message?: string;
}

export interface MemberProcess {
  readonly outcome: Promise<MemberOutcome>;
  signal(name: NodeJS.Signals): void;
}

/** The exit status of a run that is to be restarted. */
const STOPPED = 75;

/** A run whose task has failed ends so, with the cause in its ledger. */
export const UNEXPLAINED = "it ended with status 1";

/** What it prints is added to the file `log`. */
export function startMember([program, ...words]: readonly string[], log: string): MemberProcess {
  const descriptor = writing(log, () => openSync(log, "a"));
  const start = fstatSync(descriptor).size;
  // In a group of its own it gets Ctrl-C only from us. It would take a second one for an order to end at once.
  const child = spawn(program, words, { stdio: ["ignore", descriptor, descriptor], detached: true });
  closeSync(descriptor);
  let sent: NodeJS.Signals | undefined;
  const outcome = new Promise<MemberOutcome>((resolve) => {
    child.on("error", (error) => resolve({ status: "failed", message: `cannot start it: ${messageOf(error)}` }));
    child.on("exit", (code, signal) => {
      if (code === 0) resolve({ status: "done" });
      else if (code === STOPPED || (sent && code !== 1 && code !== 2)) resolve({ status: "stopped" });
      else resolve({ status: "failed", message: causeIn(log, start) ?? `it ended with ${signal ?? `status ${code}`}` });
    });
  });
  return {
    outcome,
    signal(name) {
      sent = name;
      child.kill(name);
    },
  };
}

/** The command's own last word, among what it wrote from byte `start` on. */
function causeIn(log: string, start: number): string | undefined {
  try {
    const text = readFileSync(log).subarray(start).toString();
    return [...text.matchAll(/^boxcar: (.*(?:\n {2}.*)*)/gm)].at(-1)?.[1].replace(/\s*\n\s*/g, " ");
  } catch {
    return undefined;
  }
}
