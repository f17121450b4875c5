import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Communicator } from "../../comm/index.ts";
import { PRODUCTS_FOLDER, stepLabel } from "../ledger.ts";
import { updateSeries } from "../series-file.ts";
import type { Task } from "../tasks.ts";
import type { Superseded } from "./provenance.ts";

/** Collective. Rank 0 has products set aside, and takes them out of the files that list a task's steps. */
export function supersede(
  comm: Communicator,
  { tasks, outDir }: { readonly tasks: readonly Task[]; readonly outDir: string },
  setAside: () => Superseded[],
): Superseded[] {
  return comm.fromRoot(() => {
    const superseded = setAside();
    for (const { name, analysis } of tasks) {
      const home = join(outDir, PRODUCTS_FOLDER, name);
      if (analysis.series && existsSync(home) && superseded.some(({ task }) => task === name))
        updateSeries(analysis.series, home, stepLabel(0));
    }
    return superseded;
  });
}
