// What a step costs when no task is due and no steering request waits, beside the one reduction that it must make.
//
//   node bench/runtime/idle-step.js [STEPS]
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { BOXCAR, hasMpi, here, machine, mpirun, printTable, scratchFolder, timeProcess } from "../support.js";

const steps = Number(process.argv[2] ?? 5000);
const cases = {
  "1 rank": [[], "--ranks 1"],
  "1 rank and 1 sidecar": [[], "--ranks 2 --sidecars 1"],
  "2 threads": [[], "--ranks 2"],
  ...(hasMpi() && { "2 MPI ranks": [mpirun(2), ""] }),
};

console.log(`${machine()}; ${steps} steps; microseconds on rank 0\n`);
printTable(
  Object.entries(cases).map(([name, [launcher, flags]]) => {
    const cwd = scratchFolder();
    const keys = `max_step=${steps} amr.n_cell=16 16 16 amr.max_grid_size=8 amr.plot_files_output=0 idle.times=times.json
      analysis.tasks=slice contour pdf analysis.every=${2 * steps} ${flags}`;
    timeProcess([...launcher, ...BOXCAR, "exec", here("runtime/idle-loop.js"), ...keys.trim().split(/\s+/)], { cwd });
    const { offer, reduction } = JSON.parse(readFileSync(join(cwd, "times.json"), "utf8"));
    const quantile = (times, part) => times.toSorted((a, b) => a - b)[Math.floor(part * times.length)].toFixed(1);
    return {
      ranks: name,
      median: quantile(offer, 0.5),
      mean: (offer.reduce((sum, time) => sum + time) / offer.length).toFixed(1),
      "90%": quantile(offer, 0.9),
      "a reduction": quantile(reduction, 0.5),
    };
  }),
);
