/** What a try that was killed may have left behind: its products, or the hidden folder in which they were gathering. */
import { existsSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { PRODUCTS_FOLDER } from "./ledger.ts";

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
