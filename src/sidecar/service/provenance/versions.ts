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

/**
 * The options that differ, compared as `run.json` would have them. One that is left to its default on both sides, and
 * has a value on only one, has not changed: a release may add an option, or leave a default to the input.
 */
export function changedOptions(...sides: [earlier: Options, present: Options]): string[] {
  const [before, now] = sides.map(({ options }) => JSON.parse(JSON.stringify(options)));
  const counts = (name: string): boolean =>
    (name in before && name in now) || sides.some(({ given }) => given?.includes(name));
  return Object.keys({ ...before, ...now }).filter(
    (name) => counts(name) && !isDeepStrictEqual(before[name], now[name]),
  );
}

type Options = Pick<TaskDefinition, "options" | "given">;
