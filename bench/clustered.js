// nyx-lite with all its physics on a clustered box at z = 3, in boxes of 64³.
//
//   node bench/clustered.js [nyx] [ranks] [size] [--side 128] [--lya PATH] [--deck inputs.rt] [--particles plt00325]
//
// nyx    A step on two ranks against Nyx's LyA program, if that is given, and the memory of a cell.
// ranks  Two ranks against one, on threads and on MPI, taking short turns.
// size   A cell's cost at twice the side, against that at half.
import { readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { NYX_AT_ITS_BEST, printProfile, QUIET } from "./nyx-support.js";
import { MIB, stepsIn } from "./sidecar-support.js";
import { BOXCAR, hasMpi, machine, mpirun, scratchFolder, timeProcess } from "./support.js";
import { middle, reportTarget } from "./target.js";
import { BOX_FLAGS, jobOf, tiledBox } from "./tiled-box.js";
import { inSlices } from "./time-slices.js";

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

/** On two ranks: the seconds of each timed step, and the peak bytes of the process. */
function ours(cells) {
  const out = scratchFolder();
  const steps = `max_step=${WARMING_STEPS + TIMED_STEPS}`;
  const { seconds, mebibytes } = timeProcess([...BOXCAR, "run", ...boxOf(cells), steps, "--ranks", "2", "--out", out]);
  const times = stepsIn(out).map(({ compute }) => compute);
  console.log(`\n${cells}³: ${middle(times.slice(-TIMED_STEPS)).toFixed(3)} s a step, ${mebibytes.toFixed(0)} MiB`);
  printProfile(JSON.parse(readFileSync(join(out, "run.json"), "utf8")).profile, seconds);
  return { times: times.slice(-TIMED_STEPS), bytes: mebibytes * MIB };
}

function nyx() {
  const table = `nyx.uvb_rates_file=${join(dirname(resolve(flags.deck)), "TREECOOL_middle")}`;
  const keys = [table, ...`max_step=${WARMING_STEPS + TIMED_STEPS} amr.v=1 ${NYX_AT_ITS_BEST}`.split(" ")];
  const box = boxOf(side).filter((key) => key !== "amr.v=0");
  const { stdout, mebibytes } = timeProcess([...mpirun(2), resolve(flags.lya), ...box, ...keys], {
    cwd: scratchFolder(),
  });
  const times = [...stdout.matchAll(/Coarse TimeStep time: (\S+)/g)]
    .map(([, taken]) => Number(taken))
    .slice(-TIMED_STEPS);
  console.log(
    `\nNyx: ${middle(times).toFixed(2)} s a step, ${((2 * mebibytes * MIB) / side ** 3).toFixed(0)} bytes a cell`,
  );
  return times;
}

const PARTS = {
  nyx() {
    const work = `Clustered box, ${side}³, two ranks`;
    const [small, large] = [ours(side / 2), ours(side)];
    if (flags.lya) {
      const values = nyx().map((seconds, step) => seconds / large.times[step]);
      reportTarget({ work, measure: "times as fast as Nyx, step by step", values, atLeast: 10 });
    } else {
      reportTarget({
        work,
        measure: "ns a cell and step",
        values: large.times.map((step) => (1e9 * step) / side ** 3),
      });
    }
    if (Number.isNaN(large.bytes)) return console.log("Memory is measured only where GNU time is installed.");
    const added = (large.bytes - small.bytes) / (side ** 3 - (side / 2) ** 3);
    reportTarget({ work, measure: `bytes for each cell added to ${side / 2}³`, values: [added], atMost: 250 });
    reportTarget({ work, measure: "bytes a cell, Node included", values: [large.bytes / side ** 3], atMost: 250 });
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
    const [small, large] = [ours(side / 2), ours(2 * side)];
    const [work, measure] = [`A step at ${2 * side}³`, `times the cost of a cell at ${side / 2}³`];
    reportTarget({ work, measure, values: large.times.map((step, n) => step / small.times[n] / 4 ** 3), atMost: 1.3 });
    if (large.bytes)
      reportTarget({ work, measure: "bytes a cell, Node included", values: [large.bytes / (2 * side) ** 3] });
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
