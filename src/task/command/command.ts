/** `analysis.NAME.command`: any program as a task. */
import { mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import type { Needs, SnapshotHeader } from "../../amr/index.ts";
import { writeCanonicalPlotfile, writing } from "../../io/index.ts";
import { type Analysis, defineAnalysis } from "../analysis.ts";
import { stepLabel } from "../product-folders.ts";
import { runProgram } from "./run-program.ts";

export { readCommand } from "./read-command.ts";

/** Inside the hidden folder of the products, which the scheduler removes however the task ends. */
const WORK_FOLDER = ".boxcar-command";

export const commandOptions = z.object({
  fields: z.array(z.string()).optional().describe("The fields that it gets; by default all stored ones"),
  particles: z.array(z.string()).optional().describe("The particle species that it gets; by default all"),
});

export function contents(
  { fields, particles }: z.output<typeof commandOptions>,
  available: SnapshotHeader,
): Required<Needs> {
  return {
    fields: [...new Set(fields ?? available.fields.map(({ name }) => name))],
    particles: [...new Set(particles ?? available.species.map(({ name }) => name))],
  };
}

/** Rank 0 runs `...words PLOTFILE FOLDER`. What the program leaves in the folder are the task's products. */
export function commandAnalysis(words: readonly string[]): Analysis<typeof commandOptions> {
  return defineAnalysis({
    options: commandOptions,
    needs: contents,
    run({ snapshot, comm, options, out, deadline }) {
      const staging = out.folder();
      const work = join(staging, WORK_FOLDER);
      const plotfile = join(work, `plt${stepLabel(snapshot.step)}`);
      const products = join(work, "products");
      writeCanonicalPlotfile(snapshot, plotfile, contents(options, snapshot));
      comm.fromRoot(() => {
        try {
          writing(products, () => mkdirSync(products));
          runProgram([...words, plotfile, products], deadline);
          writing(products, () => {
            for (const name of readdirSync(products)) renameSync(join(products, name), join(staging, name));
          });
        } finally {
          rmSync(work, { recursive: true, force: true });
        }
      });
    },
  });
}
