/** Where products lie in a run's folder: `analysis/TASK/LABEL`. Ranks and service threads both use this. */
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { writing } from "../io/service.ts";

export const PRODUCTS_FOLDER = "analysis";
/** Holds the snapshot of a task that has had its last try, as `kept/TASK/LABEL`. */
export const KEPT_FOLDER = "kept";

export const stepLabel = (step: number): string => String(step).padStart(5, "0");

export const keptPath = (task: string, step: number): string => join(KEPT_FOLDER, task, stepLabel(step));

export const isLabel = (name: string): boolean => /^\d{5,}(-\d+)?$/.test(name);

export const labelsIn = (folder: string): string[] => (existsSync(folder) ? readdirSync(folder).filter(isLabel) : []);

/** Inputs of the same step, such as arrays, go to 00000, 00000-2, 00000-3 and so on. The ledger says which is which. */
export class Labels {
  readonly #counts = new Map<number, number>();
  readonly #given = new Map<string, string>();

  of(input: string, step: number): string {
    const key = `${step} ${input}`;
    if (!this.#given.has(key)) {
      const count = (this.#counts.get(step) ?? 0) + 1;
      this.#counts.set(step, count);
      this.#given.set(key, count === 1 ? stepLabel(step) : `${stepLabel(step)}-${count}`);
    }
    return this.#given.get(key) as string;
  }
}

/** From the run's folder; undefined if they have not been committed. */
export function committedProducts(outDir: string, task: string, label: string): string[] | undefined {
  const folder = join(PRODUCTS_FOLDER, task, label);
  if (!existsSync(join(outDir, folder))) return undefined;
  return readdirSync(join(outDir, folder)).map((file) => join(folder, file));
}

/**
 * Removes the hidden folders of a step's earlier tries. A reader that was cut off from one may still live, so each is
 * renamed first: it can then commit neither the whole folder nor what is left of it.
 */
export function sweepStaging(outDir: string, task: string, label: string): void {
  const home = join(outDir, PRODUCTS_FOLDER, task);
  for (const name of existsSync(home) ? readdirSync(home) : []) {
    if (!name.startsWith(`.${label}.`) || !name.endsWith(".partial")) continue;
    const swept = join(home, name.replace(/partial$/, "swept.partial"));
    try {
      renameSync(join(home, name), swept);
      rmSync(swept, { recursive: true, force: true });
    } catch {
      // Its reader has just committed it, or cleared it up.
    }
  }
}

/** One more than any N of the folder's `NAME.old.N`. */
export function nextOldNumber(outDir: string): number {
  const numbers = readdirSync(outDir).map((name) => Number(/\.old\.(\d{1,9})$/.exec(name)?.[1] ?? 0));
  return 1 + numbers.reduce((a, b) => Math.max(a, b), 0);
}

/**
 * Moves `analysis/TASK/LABEL` to `analysis.old.N/TASK/LABEL`, where no pattern such as `analysis/TASK/0*` finds it,
 * and likewise a kept snapshot. N is `number`, or the next
 * that is free. Gives the products' new path from the run's folder, if there were any.
 */
export function setAsideProducts(outDir: string, task: string, label: string, number: number): string | undefined {
  const move = (top: string): string | undefined => {
    const source = join(outDir, top, task, label);
    if (!existsSync(source)) return undefined;
    let n = number;
    while (existsSync(join(outDir, `${top}.old.${n}`, task, label))) n++;
    const target = join(`${top}.old.${n}`, task, label);
    writing(source, () => {
      mkdirSync(dirname(join(outDir, target)), { recursive: true });
      renameSync(source, join(outDir, target));
    });
    return target;
  };
  move(KEPT_FOLDER);
  return move(PRODUCTS_FOLDER);
}
