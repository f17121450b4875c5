// Holds `advise` and `--sidecars auto` against a full sweep of partitions on 16 ranks. Steps and tasks only sleep, for
// times from Amdahl's law, so the figures are modelled: they test the choices, not the machine.
//
//   node bench/partitions/modelled.js [steady] [changing] [--ranks 16] [--steps 120] [--only 0,6,7] [--out DIR]
//
// A full sweep takes about seven minutes. `--only` times just the numbers of sidecars that it lists.
import { execFile } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs, promisify } from "node:util";
import { linePlot } from "#src/io/index";
import { BOXCAR, here, machine, printTable, scratchFolder } from "../support.js";

const text = (value) => ({ type: "string", default: value });
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    ranks: text("16"),
    steps: text("120"),
    out: text("bench-out"),
    only: { type: "string" },
  },
});
const ranks = Number(flags.ranks);

/** Seconds are on one rank. The task is due at every second step. */
const STEP = "model.seconds=0.8 model.serial=0.02 analysis.every=2";
const SCENARIOS = {
  steady: "analysis.work.seconds=0.6 analysis.work.serial=0.2",
  changing: `analysis.work.seconds=0.2 analysis.work.serial=0.2 analysis.work.change=${flags.steps >> 1} analysis.work.later=1.5`,
};

const boxcar = async (...words) =>
  (await promisify(execFile)(BOXCAR[0], [BOXCAR[1], ...words], { maxBuffer: 2 ** 26 })).stdout;
const advise = async (...folders) => JSON.parse(await boxcar("advise", ...folders, "--json"));

async function run(keys, sidecars, total = ranks) {
  const out = scratchFolder();
  const line = `${STEP} ${keys} max_step=${flags.steps} --ranks ${total} --sidecars ${sidecars}`;
  await boxcar(
    "exec",
    here("partitions/modelled/simulation.js"),
    here("partitions/modelled/inputs"),
    ...line.split(" "),
    "--out",
    out,
  );
  const { end, partitions = [] } = JSON.parse(readFileSync(join(out, "run.json"), "utf8"));
  const rows = readFileSync(join(out, "steps.csv"), "utf8").trim().split("\n").slice(1);
  const seconds = rows.flatMap((row) => row.split(",").slice(4)).reduce((sum, part) => sum + Number(part), end.drain);
  return { out, seconds, path: partitions.map((period) => `${period.sidecars} from step ${period.step}`) };
}

/**
 * Sixteen threads need some CPU even to sleep in step, so the runs take turns. Only those that leave the simulation a
 * quarter of the ranks or fewer, which are long and mostly asleep, run in a second lane.
 */
async function sweep(keys) {
  const [runs, counts] = [[], [...Array(ranks).keys()].reverse()];
  const inTurn = async (some) => {
    for (const sidecars of some) runs[sidecars] = await run(keys, sidecars);
  };
  await Promise.all([inTurn(counts.slice(0, ranks >> 2)), inTurn(counts.slice(ranks >> 2))]);
  return runs;
}

function sumsOf({ out }) {
  const folder = join(out, "analysis", "work");
  return readdirSync(folder)
    .map((step) => `${step} ${readFileSync(join(folder, step, "sum"))}`)
    .join("");
}

function advisedBy({ choices }) {
  const [best] = choices.filter(({ mode }) => mode !== "CS").sort((a, b) => a.seconds - b.seconds);
  return best.partition.sidecars;
}

console.log(`${machine()}\nModelled times on ${ranks} ranks`);
mkdirSync(flags.out, { recursive: true });
for (const name of positionals.length > 0 ? positionals : Object.keys(SCENARIOS)) {
  const keys = SCENARIOS[name];
  const auto = await run(keys, "auto");
  console.log(`\n${name}: auto took ${auto.seconds.toFixed(1)} s; sidecars: ${auto.path.join(", ")}`);
  if (flags.only !== undefined) {
    const serial = await run(`${keys} model.seconds=0 analysis.work.seconds=0 analysis.work.later=0`, 0, 1);
    console.log(`Its products are ${sumsOf(auto) === sumsOf(serial) ? "those" : "NOT those"} of one rank.`);
    for (const sidecars of flags.only.split(",").filter(Boolean))
      console.log(`${sidecars} sidecars: ${(await run(keys, sidecars)).seconds.toFixed(1)} s`);
    continue;
  }
  const fixed = await sweep(keys);
  const times = fixed.map(({ seconds }) => seconds);
  const best = Math.min(...times);
  const row = (Choice, Sidecars, seconds = times[Sidecars]) => ({
    Choice,
    Sidecars: `${Sidecars}`,
    Seconds: seconds,
    "Over the best fixed": `${(100 * (seconds / best - 1)).toFixed(1)}%`,
  });
  const [fromAuto, fromOne, fromTwo] = [
    await advise(auto.out),
    await advise(fixed[2].out),
    await advise(fixed[2].out, fixed[8].out),
  ];
  printTable([
    row("The best fixed partition", times.indexOf(best)),
    row("In situ", 0),
    row("--sidecars auto", "auto", auto.seconds),
    row("Advice from the auto run", advisedBy(fromAuto)),
    row("Advice from runs with 2 and 8 sidecars", advisedBy(fromTwo)),
    row("Advice from the run with 2 alone (extrapolated)", advisedBy(fromOne)),
  ]);
  const [path, ends] = [join(flags.out, `modelled-${name}.svg`), [0, ranks - 1]];
  const predicted = [fromAuto.choices[0], ...fromAuto.sweeps.CT];
  const series = [
    { label: "fixed, measured", style: "points", x: [...times.keys()], y: times },
    {
      label: "fixed, predicted",
      x: predicted.map(({ partition }) => partition.sidecars),
      y: predicted.map(({ seconds }) => seconds),
    },
    { label: "auto, measured", x: ends, y: ends.map(() => auto.seconds) },
  ];
  writeFileSync(
    path,
    linePlot({
      title: `Modelled costs on ${ranks} ranks, ${name}`,
      x: { label: "sidecars" },
      y: { label: "seconds", log: true },
      series,
    }),
  );
  console.log(path);
}
