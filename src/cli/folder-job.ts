/** What the commands that fill a run's folder have in common. */
import { existsSync } from "node:fs";
import { Option } from "commander";
import { InputError } from "../errors.ts";
import type { ServiceThread } from "../run/service.ts";
import { isFirstProcess } from "./first-process.ts";
import { folder } from "./flags.ts";
import { Progress } from "./progress.ts";

/** EX_TEMPFAIL: stopped cleanly before the end, to be restarted. */
const STOPPED = 75;

export const outFlag = (fallback: string): Option =>
  new Option("--out <dir>", "the run's folder; earlier output in it is kept").default(fallback).argParser(folder);

/** Paths come first. The overrides start at the first word with an `=`, unless that names a file. */
export function splitWords(words: readonly string[]): { paths: string[]; overrides: string[] } {
  const first = words.findIndex((word, n) => (word.includes("=") || words[n + 1] === "=") && !existsSync(word));
  return first < 0
    ? { paths: [...words], overrides: [] }
    : { paths: words.slice(0, first), overrides: words.slice(first) };
}

/** For a command that takes no more paths. */
export function overridesIn(words: readonly string[]): string[] {
  const { paths, overrides } = splitWords(words);
  if (paths.length === 0) return overrides;
  throw new InputError(`"${paths[0]}" is neither a flag nor key=value; name one folder, and any deck with --deck`);
}

export function exitStopped(advice = "There is more to do. Give the same command to go on."): void {
  process.stderr.write(`${advice}\n`);
  process.exitCode = STOPPED;
}

/** Runs a job with this thread as its service thread, and shows its progress. */
export async function withServiceThread<Result>(
  { out, verbose = false }: { readonly out: string; readonly verbose?: boolean },
  work: (host: ServiceThread, progress: Progress) => Promise<Result>,
): Promise<Result> {
  const progress = new Progress(out, verbose);
  const host = new (await import("../run/service.ts")).ServiceThread(out, (event) => progress.show(event));
  try {
    return await work(host, progress);
  } catch (error) {
    throw host.lostLock ?? error;
  } finally {
    progress.finish();
  }
}

/** Tells the user, once for all processes, what the job will do about a signal. */
export const announceSignal =
  (progress: Progress, plan: string) =>
  (signal: string): void => {
    if (isFirstProcess()) progress.show({ type: "message", text: `${signal}: ${plan}` });
  };
