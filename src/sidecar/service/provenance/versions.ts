/** `products` in `run.json`: which steps of each task had which options and code. */

import { isDeepStrictEqual } from "node:util";
import type { Settings, TaskDefinition } from "../../../task/index.ts";

export interface TaskVersion extends Omit<TaskDefinition, "fingerprint"> {
  /** As the ledger's `origin.task` has it. A folder of format 1 has none until it is taken up. */
  readonly fingerprint?: string;
  /** The options that steering had changed. */
  readonly steered?: Settings;
  /** The first and last step of each unbroken stretch of the task's products. Empty if all have been set aside. */
  readonly steps: readonly (readonly [number, number])[];
}

/** By task, oldest first. */
export type TaskVersions = Readonly<Record<string, readonly TaskVersion[]>>;

/** What stands for a user's code in a folder of format 1. */
export const UNRECORDED_CODE = "not recorded";

/** By fingerprint. `products` are one task's, in order of step. */
export function stretchesOf(
  products: readonly { readonly step: number; readonly fingerprint: string | undefined }[],
): Map<string | undefined, [number, number][]> {
  const stretches = new Map<string | undefined, [number, number][]>();
  for (const [n, { step, fingerprint }] of products.entries()) {
    const own = stretches.get(fingerprint) ?? [];
    stretches.set(fingerprint, own);
    if (n > 0 && products[n - 1].fingerprint === fingerprint) own[own.length - 1][1] = step;
    else own.push([step, step]);
  }
  return stretches;
}

/** The options that `earlier` has, and that now differ. Both are compared as `run.json` would have them. */
export function changedOptions(earlier: Pick<TaskDefinition, "options">, present: TaskDefinition): string[] {
  const [before, now] = JSON.parse(JSON.stringify([earlier.options, present.options]));
  return Object.keys(before).filter((name) => !isDeepStrictEqual(before[name], now[name]));
}
