// What one sidecar that keeps up costs the simulation, in the set-up of Friesen et al. (2016): a clustered box at z = 3,
// 30 steps, and halos, a spectrum and a PDF every 5 from step 1. The simulation has one rank.
//
//   node bench/sidecars/overhead.js [SIDE...] [--repeat 2] [--steps 30] [--deck inputs.rt] [--particles plt00325]
//
// The side is 64 unless others are given.
import { parseArgs } from "node:util";
import { BOX_FLAGS, jobOf, tiledBox } from "../simulation/tiled-box.js";
import { hasMpi, machine, printTable } from "../support.js";
import { middle, reportTarget } from "../target.js";
import { inSlices } from "../time-slices.js";
import { linesWith, OVER_TCP, stepsIn, total } from "./sidecar-support.js";

const TASKS = "analysis.tasks=halos spectrum pdf analysis.first=1 analysis.every=5 --sidecars 1";
const RUNS = {
  "No analysis": { launcher: [], keys: "" },
  "A sidecar, on threads": { launcher: [], keys: TASKS },
  ...(hasMpi() && { "A sidecar, on MPI over TCP": { launcher: OVER_TCP, keys: TASKS } }),
};

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    repeat: { type: "string", default: "2" },
    steps: { type: "string", default: "30" },
    ...BOX_FLAGS,
  },
});

/** The ledger says when each sending and each task ended, so the other jobs' turns can be taken out of them. */
function partsOf(out, within) {
  const [steps, queued] = [stepsIn(out), new Map(linesWith(out, "queued").map(({ step, at }) => [step, at]))];
  const own = (at, seconds) => within(Date.parse(at) - 1000 * seconds, Date.parse(at));
  return {
    sending: total([...queued].map(([step, at]) => own(at, steps[step].transfer + steps[step].wait))),
    analysing: total(linesWith(out, "done").map(({ at, seconds }) => own(at, seconds))),
  };
}

console.log(machine());
if (!hasMpi()) console.log("There is no mpirun, so only threads are timed.");
process.once("SIGINT", () => process.exit(130)).once("SIGTERM", () => process.exit(143));
/** By run, its seconds, and its costs as percentages. */
async function round(box) {
  const jobs = Object.values(RUNS).map(({ launcher, keys }) => jobOf(launcher, box, Number(flags.steps), keys));
  const runs = await inSlices(jobs);
  return runs.map(({ seconds, within }, n) => {
    const { sending, analysing } = partsOf(jobs[n].out, within);
    return { seconds, slower: 100 * (seconds / runs[0].seconds - 1), sending: (100 * sending) / seconds, analysing };
  });
}

const records = [];
for (const side of positionals.length > 0 ? positionals : [64]) {
  const [box, rounds] = [tiledBox(flags, Number(side)), []];
  while (rounds.length < Number(flags.repeat)) rounds.push(await round(box));
  for (const [n, name] of Object.keys(RUNS).entries()) {
    const all = (figure) => rounds.map((runs) => runs[n][figure]);
    const costs = {
      "Slower by, %": middle(all("slower")),
      "Sending, %": middle(all("sending")),
      "Analysis, s": middle(all("analysing")),
    };
    records.push({ Cells: `${side}³`, Run: name, "Stepping, s": middle(all("seconds")), ...(n > 0 && costs) });
    const work = `${name}, ${side}³`;
    if (n > 0) reportTarget({ work, measure: "% slower than with no analysis", values: all("slower"), atMost: 3 });
  }
}
printTable(records);
