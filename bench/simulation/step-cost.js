// What a nyx-lite step costs in this build, beside another build: that of an earlier commit, in a checkout of its own.
// The two take turns, and a second run of the baseline shows how much of a difference is noise.
//
//   node bench/simulation/step-cost.js BASELINE_CHECKOUT [--side 64] [--steps 60] [--repeat 3]
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { BOXCAR, hasMpi, here, machine, mpirun, printTable } from "../support.js";
import { middle, reportTarget } from "../target.js";
import { inSlices } from "../time-slices.js";
import { jobOf } from "./tiled-box.js";

/** Until V8 has optimised the step. */
const WARM_UP_STEPS = 10;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    side: { type: "string", default: "64" },
    steps: { type: "string", default: "60" },
    repeat: { type: "string", default: "3" },
  },
});
const baseline = resolve(positionals[0] ?? "", "bin/boxcar.js");
if (positionals.length !== 1 || !existsSync(baseline)) {
  console.error("Name a checkout in which the baseline is built: node bench/simulation/step-cost.js BASELINE_CHECKOUT");
  process.exit(2);
}

const LAYOUTS = {
  "1 rank": { launcher: [], keys: "" },
  "2 threads": { launcher: [], keys: "--ranks 2" },
  ...(hasMpi() && { "2 MPI ranks": { launcher: mpirun(2), keys: "" } }),
};

const { side } = flags;
const steps = Number(flags.steps);
const deck = [
  here("../examples/lya-box/inputs"),
  `amr.n_cell=${side} ${side} ${side}`,
  `amr.max_grid_size=${side / 2}`,
  "amr.plot_files_output=0",
  "amr.checkpoint_files_output=0",
  "nyx.relative_max_change_a=0.005",
];

function jobWith(program, { launcher, keys }) {
  const job = jobOf(launcher, deck, WARM_UP_STEPS + steps, keys, WARM_UP_STEPS);
  return { ...job, command: job.command.map((word) => (word === BOXCAR[1] ? program : word)) };
}

console.log(machine());
process.once("SIGINT", () => process.exit(130)).once("SIGTERM", () => process.exit(143));
const records = [];
for (const [name, layout] of Object.entries(LAYOUTS)) {
  const rounds = [];
  while (rounds.length < Number(flags.repeat)) {
    const runs = await inSlices([baseline, BOXCAR[1], baseline].map((program) => jobWith(program, layout)));
    rounds.push(runs.map(({ seconds }) => seconds));
  }
  const slower = rounds.map(([first, ours, second]) => 100 * ((2 * ours) / (first + second) - 1));
  records.push({
    Ranks: name,
    "Baseline, ms a step": middle(rounds.map(([first, , second]) => (500 * (first + second)) / steps)),
    "This build, ms": middle(rounds.map(([, ours]) => (1000 * ours) / steps)),
    "Slower by, %": middle(slower),
    "Baselines differ by, %": middle(rounds.map(([first, , second]) => 100 * Math.abs(second / first - 1))),
  });
  reportTarget({
    work: `A step of ${side}³, ${name}`,
    measure: "% slower than the baseline",
    values: slower,
    atMost: 1,
  });
}
printTable(records);
