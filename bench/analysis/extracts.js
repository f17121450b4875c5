// What an extract at every step costs in situ, as a share of the simulation's own time in the same run.
//
//   node bench/analysis/extracts.js [TASK...] [--size 128] [--steps 16] [--ranks 2]
//
// A task's time is the ledger's, which includes writing its files and forcing them to the disk.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { readTable } from "#src/io/index";
import { BOXCAR, here, machine, median, printTable, scratchFolder, timeProcess } from "../support.js";

const TASKS = {
  slice: {},
  projection: {},
  contour: {},
  "contour-10": { type: "contour", isovalue: 10, relative: 1 },
  "contour-3": { type: "contour", isovalue: 3, relative: 1 },
  fragments: {},
  moments: {},
};

const whole = (value) => ({ type: "string", default: value });
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { size: whole("128"), steps: whole("16"), ranks: whole("2") },
});
const names = positionals.length > 0 ? positionals : Object.keys(TASKS);
const unknown = names.find((name) => !Object.hasOwn(TASKS, name));
if (unknown) {
  console.error(`There is no task ${unknown}; there are ${Object.keys(TASKS).join(", ")}.`);
  process.exit(2);
}

// The steps are short, so that the gas stays as clustered as it starts. Before reionisation they are at their cheapest.
const keys = `amr.n_cell=${flags.size} ${flags.size} ${flags.size} amr.max_grid_size=64 max_step=${flags.steps}
  geometry.prob_hi=40 40 40 nyx.initial_z=30 nyx.relative_max_change_a=0.0002
  amr.plot_files_output=0 amr.checkpoint_files_output=0 analysis.every=1 analysis.tasks=${names.join(" ")}`;
const options = names.flatMap((name) =>
  Object.entries(TASKS[name]).map(([key, value]) => `analysis.${name}.${key}=${value}`),
);
const out = join(scratchFolder(), "out");
const deck = here("../examples/lya-box/inputs");
timeProcess([
  ...BOXCAR,
  "exec",
  here("analysis/clustered-box.js"),
  deck,
  ...keys.split(/\s+/),
  ...options,
  "--ranks",
  flags.ranks,
  "--out",
  out,
]);

const linesOf = (file) => readFileSync(join(out, file), "utf8").trim().split("\n");
const [headings, ...rows] = linesOf("steps.csv").map((line) => line.split(","));
const steps = rows.slice(1).map((row) => ({ seconds: Number(row[headings.indexOf("compute")]) }));
const ledger = linesOf("ledger.jsonl").map((line) => JSON.parse(line));
const total = (runs) => runs.reduce((sum, { seconds }) => sum + seconds, 0);

console.log(
  `${machine()}; ${flags.size}^3 on ${flags.ranks} ranks; a step takes ${median(steps).seconds.toFixed(2)} s\n`,
);
printTable(
  names.map((name) => {
    const [first, ...runs] = ledger.filter(({ task, status }) => task === name && status === "done");
    const folder = join(out, "analysis", name, flags.steps.padStart(5, "0"));
    const isContour = (TASKS[name].type ?? name) === "contour";
    return {
      task: name,
      triangles: isContour ? readTable(join(folder, "contour.ecsv")).numbers("triangles")[0] : undefined,
      MB: readdirSync(folder).reduce((bytes, file) => bytes + statSync(join(folder, file)).size, 0) / 1e6,
      "step 0, ms": 1000 * first.seconds,
      "median, ms": 1000 * median(runs).seconds,
      "% of the median step": (100 * median(runs).seconds) / median(steps).seconds,
      "% of all steps": (100 * (first.seconds + total(runs))) / total(steps),
    };
  }),
);
