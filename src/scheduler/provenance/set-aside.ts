/** Moves a step's products out of the way, to where no pattern such as `analysis/pdf/*` finds them. */
import { existsSync, mkdirSync, readdirSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { writing } from "../../io/service.ts";
import { KEPT_FOLDER, PRODUCTS_FOLDER } from "../ledger.ts";

/** One more than any N of the folder's `NAME.old.N`. */
export function nextOldNumber(outDir: string): number {
  const numbers = readdirSync(outDir).map((name) => Number(/\.old\.(\d{1,9})$/.exec(name)?.[1] ?? 0));
  return 1 + numbers.reduce((a, b) => Math.max(a, b), 0);
}

/**
 * Moves `analysis/TASK/LABEL` to `analysis.old.N/TASK/LABEL`, and likewise a kept snapshot. N is `number`, or the next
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
