// What one sidecar that keeps up costs the simulation, in the set-up of Friesen et al. (2016): a clustered box at z = 3,
// 30 steps, and halos, a spectrum and a PDF every 5 from step 1. The simulation has one rank.
//
//   node bench/overhead.js [SIDE...] [--repeat 2] [--steps 30] [--deck inputs.rt] [--particles plt00325]
//
// The side is 64 unless others are given. The deck is Nyx's 32³ Lyman-alpha box, and the plotfile its state at z = 3,
// whose particles are tiled to fill the box.
import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Communicator } from "#src/comm/index";
import { openPlotfile } from "#src/io/index";
import { linesWith, OVER_TCP, stepsIn, total } from "./sidecar-support.js";
import { BOXCAR, hasMpi, here, machine, printTable, scratchFolder } from "./support.js";
import { middle, reportTarget } from "./target.js";
import { inSlices } from "./time-slices.js";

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
    deck: { type: "string", default: here("../../shared/nyx/decks/lya32/inputs.rt") },
    particles: { type: "string", default: here("../../shared/nyx/runs/lya32/plt00325") },
  },
});

/** Writes a `.nyx` file, and gives the deck's overrides. The start takes the gas's share out of each mass, so it is put back. */
function clusteredBox(side) {
  const snapshot = openPlotfile(Communicator.solo(), flags.particles);
  const [{ omegaBaryon, omegaMatter }, length] = [snapshot.attributes.cosmology, snapshot.geometry.hi[0]];
  const [tiles, particles] = [side / snapshot.geometry.domain.size[0], snapshot.particles("DM")];
  const rows = [...particles.localTiles()].flatMap((tile) => {
    const columns = particles.columns.filter((name) => name !== "id").map((name) => tile.column(name));
    return Array.from({ length: tile.count }, (_, n) => columns.slice(0, 7).map((column) => column[n]));
  });
  const [path, head] = [join(scratchFolder(), "box.nyx"), Buffer.alloc(16)];
  head.writeBigInt64LE(BigInt(rows.length * tiles ** 3));
  head.writeInt32LE(3, 8);
  head.writeInt32LE(4, 12);
  writeFileSync(path, head);
  for (let n = 0; n < tiles ** 3; n++) {
    const [i, j, k] = [1, tiles, tiles * tiles].map((stride) => length * (Math.floor(n / stride) % tiles));
    const shifted = rows.flatMap(([x, y, z, mass, ...velocity]) => [
      x + i,
      y + j,
      z + k,
      mass / (1 - omegaBaryon / omegaMatter),
      ...velocity,
    ]);
    appendFileSync(path, Float64Array.from(shifted));
  }
  const thrice = (value) => `${value} ${value} ${value}`;
  const keys = `amr.n_cell=${thrice(side)} geometry.prob_hi=${thrice(tiles * length)} nyx.initial_z=3 amr.plot_files_output=0`;
  return [`nyx.binary_particle_file=${path}`, ...`${keys} max_step=${flags.steps}`.split(" ")];
}

/** The time runs from the end of step 0, which is the start, to the end of the last. */
function jobOf(launcher, box, keys) {
  const out = scratchFolder();
  const rows = () =>
    existsSync(join(out, "steps.csv")) ? readFileSync(join(out, "steps.csv"), "utf8").split("\n").length - 2 : 0;
  const command = [...launcher, ...BOXCAR, "run", flags.deck, ...box, ...keys.split(" ").filter(Boolean), "--out", out];
  return { out, command, hasBegun: () => rows() > 0, hasEnded: () => rows() > Number(flags.steps) };
}

/** The ledger says when each sending and each task ended, so the other jobs' turns can be taken out of them. */
function partsOf(out, within) {
  const [steps, queued] = [stepsIn(out), new Map(linesWith(out, "queued").map(({ step, at }) => [step, at]))];
  const own = (at, seconds) => within(Date.parse(at) - 1000 * seconds, Date.parse(at));
  return {
    sending: total([...queued].map(([step, at]) => own(at, steps[step].transfer + steps[step].wait))),
    analysing: total(linesWith(out, "done").map(({ at, seconds }) => own(at, seconds))),
  };
}

if (!existsSync(flags.deck) || !existsSync(flags.particles)) {
  console.error("Name Nyx's LyA/inputs.rt with --deck, and its plotfile at z = 3 with --particles.");
  process.exit(2);
}
console.log(machine());
if (!hasMpi()) console.log("There is no mpirun, so only threads are timed.");
process.once("SIGINT", () => process.exit(130)).once("SIGTERM", () => process.exit(143));
/** By run, its seconds, and its costs as percentages. */
async function round(box) {
  const jobs = Object.values(RUNS).map(({ launcher, keys }) => jobOf(launcher, box, keys));
  const runs = await inSlices(jobs);
  return runs.map(({ seconds, within }, n) => {
    const { sending, analysing } = partsOf(jobs[n].out, within);
    return { seconds, slower: 100 * (seconds / runs[0].seconds - 1), sending: (100 * sending) / seconds, analysing };
  });
}

const records = [];
for (const side of positionals.length > 0 ? positionals : [64]) {
  const [box, rounds] = [clusteredBox(Number(side)), []];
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
