/** What a member's folder says of its results, beyond the exit status of its run. */
import { join } from "node:path";
import { readRunRecord } from "../run/index.ts";
import { keyOf, LEDGER_FILE, type LedgerEntry, readLedger, taskFingerprint } from "../sidecar/index.ts";

/** The last word on each task at each step. */
function latestEntries(folder: string): LedgerEntry[] {
  return [...new Map(readLedger(join(folder, LEDGER_FILE)).map((entry) => [keyOf(entry), entry])).values()];
}

export function failedTaskIn(folder: string): string | undefined {
  const failure = latestEntries(folder).find(({ status }) => status === "failed");
  return failure && `the task ${failure.task} failed at step ${failure.step}: ${failure.error?.split("\n")[0]}`;
}

/** False for a task that the member's deck once listed, and whose products were left behind. */
export const listsTask = (folder: string, task: string): boolean =>
  readRunRecord(folder)?.tasks?.some(({ name }) => name === task) ?? true;

/**
 * Why a run that ended well is still not to be gathered. A restart keeps the products from before its checkpoint as they
 * were made, and a gathered table would pass them off as those of the present options.
 */
export function objectionTo(folder: string): string | undefined {
  const tasks = new Map(readRunRecord(folder)?.tasks?.map((task) => [task.name, task]));
  if (tasks.size === 0) return undefined;
  const products = latestEntries(folder).filter(({ task, status }) => status === "done" && tasks.has(task));
  if (products.length === 0)
    return `it ended with no products, since ${[...tasks.keys()].join(", ")} ran at none of its steps; does it stop too early?`;
  const expected = (name: string): string => {
    const { fingerprint = "", uses = [] } = tasks.get(name) ?? {};
    return taskFingerprint(fingerprint, {}, uses.map(expected));
  };
  const stale = products.find(({ task, origin }) => origin?.task !== expected(task));
  return (
    stale &&
    `its ${stale.task} of step ${stale.step} was measured with other options, files or code than it has now; ` +
      `go back to those, or remove ${folder} to have it run again`
  );
}
