/** Outputs that are a prefix and a step number: plotfiles and checkpoints. */
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { z } from "zod";
import type { Amr } from "../../amr/index.ts";

export const seriesKeys = {
  file_name_digits: z.int().min(1).max(12).default(5).describe("The least digits in the step number"),
};

/** A deck's prefix as a full path. It keeps a final slash, which `resolve` would drop. */
export const prefixIn = (outDir: string, prefix: string): string => resolve(outDir, `${prefix}0`).slice(0, -1);

export const numbered = (prefix: string, step: number, digits: number): string =>
  prefix + String(step).padStart(digits, "0");

/** What there is of a series. */
export function numberedAfter(prefix: string): { path: string; step: number }[] {
  const folder = dirname(`${prefix}0`);
  const start = basename(`${prefix}0`).slice(0, -1);
  return (existsSync(folder) ? readdirSync(folder) : [])
    .filter((name) => name.startsWith(start) && /^\d+$/.test(name.slice(start.length)))
    .map((name) => ({ path: join(folder, name), step: Number(name.slice(start.length)) }));
}

/** AMReX's rule for `plot_int` and `plot_per`, or `check_int` and `check_per`: each counts if it is positive. */
export function isPeriodicallyDue({ step, time, dt }: Amr, everySteps: number, everyTime: number): boolean {
  const periods = (t: number): number => Math.floor(t / everyTime + 1e-9);
  return (
    (everySteps > 0 && step % everySteps === 0) || (everyTime > 0 && (step === 0 || periods(time) > periods(time - dt)))
  );
}
