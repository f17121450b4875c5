// nyx-lite with all its physics on a clustered box at z = 3, in boxes of 64³.
//
//   node bench/simulation/clustered.js [nyx] [ranks] [size] [--side 128] [--lya PATH] [--deck inputs.rt] [--particles plt00325]
//
// nyx    A step on two ranks against Nyx's LyA program, if that is given, and the memory of a cell.
// ranks  Two ranks against one, on threads and on MPI, taking short turns.
// size   A cell's cost at twice the side, against that at half.
import { readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { MIB, stepsIn, total } from "../sidecars/sidecar-support.js";
import { BOXCAR, hasMpi, inTurn, machine, mpirun, scratchFolder, timeProcess } from "../support.js";
import { reportTarget, speedUps } from "../target.js";
import { inSlices } from "../time-slices.js";
import { NYX_AT_ITS_BEST, printProfile, QUIET } from "./nyx-support.js";
import { BOX_FLAGS, jobOf, tiledBox } from "./tiled-box.js";

/** The gas starts cold, and takes this many steps to become typical. */
const WARMING_STEPS = 10;
const TIMED_STEPS = 3;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    ...BOX_FLAGS,
    side: { type: "string", default: "128" },
    repeat: { type: "string", default: "2" },
    lya: { type: "string" },
  },
});
const side = Number(flags.side);
const boxOf = (cells) => [...tiledBox(flags, cells), ...`${QUIET} amr.max_grid_size=64`.split(" ")];

const meanOfLast = (times) => total(times.slice(-TIMED_STEPS)) / TIMED_STEPS;

/** On two ranks: the seconds of a step, and the peak bytes of the process. */
function ours(cells) {
  const out = scratchFolder();
  const steps = `max_step=${WARMING_STEPS + TIMED_STEPS}`;
  const { seconds, mebibytes } = timeProcess([...BOXCAR, "run", ...boxOf(cells), steps, "--ranks", "2", "--out", out]);
  const step = meanOfLast(stepsIn(out).map(({ compute }) => compute));
  console.log(`\n${cells}³: ${step.toFixed(3)} s a step, ${mebibytes.toFixed(0)} MiB`);
  printProfile(JSON.parse(readFileSync(join(out, "run.json"), "utf8")).profile, seconds);
  return { seconds: step, bytes: mebibytes * MIB };
}

function nyx() {
  const table = `nyx.uvb_rates_file=${join(dirname(resolve(flags.deck)), "TREECOOL_middle")}`;
  const keys = [table, ...`max_step=${WARMING_STEPS + TIMED_STEPS} amr.v=1 ${NYX_AT_ITS_BEST}`.split(" ")];
  const box = boxOf(side).filter((key) => key !== "amr.v=0");
  const { stdout, mebibytes } = timeProcess([...mpirun(2), resolve(flags.lya), ...box, ...keys], {
    cwd: scratchFolder(),
  });
  const seconds = meanOfLast([...stdout.matchAll(/Coarse TimeStep time: (\S+)/g)].map(([, taken]) => Number(taken)));
  console.log(`\nNyx: ${seconds.toFixed(2)} s a step, ${((2 * mebibytes * MIB) / side ** 3).toFixed(0)} bytes a cell`);
  return { seconds };
}

const PARTS = {
  nyx() {
    const work = `Clustered box, ${side}³, two ranks`;
    const trials = { small: () => ours(side / 2), large: () => ours(side), ...(flags.lya && { theirs: nyx }) };
    const { small, large, theirs } = inTurn(flags.repeat, trials);
    const costs = large.map(({ seconds }) => (1e9 * seconds) / side ** 3);
    if (theirs) reportTarget({ work, measure: "times as fast as Nyx", values: speedUps(large, theirs), atLeast: 10 });
    else reportTarget({ work, measure: "ns a cell and step", values: costs });
    if (Number.isNaN(large[0].bytes)) return console.log("Memory is measured only where GNU time is installed.");
    const added = large.map(({ bytes }, round) => (bytes - small[round].bytes) / (side ** 3 - (side / 2) ** 3));
    const whole = large.map(({ bytes }) => bytes / side ** 3);
    reportTarget({ work, measure: `bytes for each cell added to ${side / 2}³`, values: added, atMost: 250 });
    reportTarget({ work, measure: "bytes a cell, Node included", values: whole, atMost: 250 });
  },

  async ranks() {
    const pairs = { threads: [[], "--ranks 2"], ...(hasMpi() && { MPI: [[...mpirun(2), "--bind-to", "none"], ""] }) };
    const [box, rounds] = [boxOf(side), []];
    while (rounds.length < Number(flags.repeat)) {
      const jobs = [[[], "--ranks 1"], ...Object.values(pairs)].map(([launcher, keys]) =>
        jobOf(launcher, box, WARMING_STEPS + 2 * TIMED_STEPS, keys, WARMING_STEPS),
      );
      rounds.push(await inSlices(jobs));
    }
    Object.keys(pairs).forEach((name, n) => {
      const values = rounds.map((runs) => runs[0].seconds / runs[n + 1].seconds);
      reportTarget({ work: `Two ranks on ${name}, ${side}³`, measure: "times as fast as one", values, atLeast: 1.85 });
    });
  },

  size() {
    const { small, large } = inTurn(flags.repeat, { small: () => ours(side / 2), large: () => ours(2 * side) });
    const [work, measure] = [`A step at ${2 * side}³`, `times the cost of a cell at ${side / 2}³`];
    reportTarget({ work, measure, values: speedUps(small, large).map((ratio) => ratio / 4 ** 3), atMost: 1.3 });
    const values = large.map(({ bytes }) => bytes / (2 * side) ** 3);
    if (values[0]) reportTarget({ work, measure: "bytes a cell, Node included", values });
  },
};

const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`There is no part ${unknown}; there are ${Object.keys(PARTS).join(", ")}.`);
  process.exit(2);
}
console.log(machine());
process.once("SIGINT", () => process.exit(130)).once("SIGTERM", () => process.exit(143));
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) await PARTS[name]();
