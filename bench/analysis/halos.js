// Times a halo catalog beside Reeber and scipy, and on more ranks.
//
//   node bench/analysis/halos.js [--reeber PATH] [--field FILE.npy | --size N] [--boundary 10] [--peak 20] [--repeat 3] [--all]
//
// PATH names Reeber's amr_connected_components, built in double precision. Without it the whole process is compared with
// scipy's alone. All find the same halos, which is checked: periodic, with 14 neighbours and relative thresholds.
// --all adds our runs under MPI, and the gain from two ranks in memory.
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import {
  BOXCAR,
  FIELD_FLAGS,
  fieldFile,
  hasMpi,
  hasScipy,
  here,
  inTurn,
  machine,
  median,
  mpirun,
  PYTHON,
  printTable,
  scratchFolder,
  speedUp,
  spread,
  timeProcess,
} from "../support.js";
import { reportTarget, speedUps } from "../target.js";
import { inMemory, LAYOUTS, scaling } from "./reeber-ranks.js";

const { values: flags } = parseArgs({
  options: {
    ...FIELD_FLAGS,
    repeat: { type: "string", default: "3" },
    all: { type: "boolean" },
    reeber: { type: "string" },
    boundary: { type: "string", default: "10" },
    peak: { type: "string", default: "20" },
  },
});
const { boundary, peak, repeat } = flags;
const path = fieldFile(flags);

const rowsIn = (text) => text.split("\n").filter((line) => /^\d/.test(line)).length;

function ours(launcher, ...more) {
  const run = timeProcess([...launcher, ...BOXCAR, "halos", path, "--boundary", boundary, "--peak", peak, ...more]);
  return { ...run, halos: rowsIn(run.stdout) };
}

/** With 64 blocks, so that it wraps every axis. */
function reeber(launcher) {
  const cwd = scratchFolder();
  const options = ["-b", "64", "-n", "-w", "-i", boundary, "-e", peak, "-x", "1"];
  const run = timeProcess([...launcher, resolve(flags.reeber), ...options, path, "none", "none", "halos"], { cwd });
  return { ...run, halos: rowsIn(readFileSync(join(cwd, "halos"), "utf8")) };
}

/** The process, with the runs that it timed on the array in memory. */
function scipy(runs) {
  const run = timeProcess([PYTHON, here("analysis/halos.py"), path, boundary, peak, String(runs)]);
  const timed = JSON.parse(run.stdout);
  return { ...run, halos: timed[0].halos, timed };
}

function report(title, runs, baseline) {
  const counts = new Set(Object.values(runs).flatMap((some) => some.map(({ halos }) => halos)));
  if (counts.size > 1) throw new Error(`the catalogs differ, with ${[...counts].join(" and ")} halos`);
  console.log(`\n${title}: ${[...counts]} halos`);
  printTable(
    Object.entries(runs).map(([name, some]) => ({
      Program: name,
      Time: spread(some),
      [`Speed over ${baseline}`]: speedUp(some, runs[baseline]),
      ...(median(some).mebibytes && {
        "CPU s": median(some).cpuSeconds,
        "MiB, largest process": median(some).mebibytes,
      }),
    })),
  );
}

console.log(machine());
const [withScipy, withMpi] = [hasScipy(), hasMpi()];

const processes = inTurn(repeat, {
  ...(flags.reeber && { Reeber: () => reeber([]) }),
  ...(flags.reeber && withMpi && { "Reeber, 2 MPI ranks": () => reeber(mpirun(2)) }),
  ...(withScipy && { scipy: () => scipy(1) }),
  Boxcar: () => ours([]),
  "Boxcar, 2 threads": () => ours([], "--ranks", "2"),
  ...Object.fromEntries(
    (withMpi && flags.all ? [2, 4] : []).map((ranks) => [`Boxcar, ${ranks} MPI ranks`, () => ours(mpirun(ranks))]),
  ),
});
report("Whole process, from the file to the printed catalog", processes, Object.keys(processes)[0]);

// V8 compiles the search over its first runs, and more slowly if ranks keep every core busy. The first is shown apart.
const [WARM_UP, TIMED] = [20, 7];
const search = {
  work: "findHalos",
  options: { boundary: Number(boundary), peak: Number(peak) },
  runs: WARM_UP + TIMED,
};
const warm = {};
const keep = (name, runs) => {
  warm[name] = [...(warm[name] ?? []), median(runs)];
};
for (let round = 0; round < Number(repeat); round++) {
  if (withScipy) keep("scipy", scipy(2 + TIMED).timed.slice(2));
  for (const [layout, [ranks, apart]] of Object.entries(LAYOUTS).slice(0, flags.all ? Infinity : 1)) {
    const runs = await inMemory(ranks, { ...search, path, apart });
    keep(layout, runs.slice(WARM_UP));
    if (ranks === 1) keep("1 rank, first search", runs.slice(0, 1));
  }
}
report("Array in memory", warm, Object.keys(warm)[0]);
console.log(flags.all ? `\n${scaling(warm)}\n` : "");

function compare(work, measure, own, peers, atLeast) {
  if (peers) reportTarget({ work: `Halo catalog, ${work}`, measure, values: speedUps(own, peers), atLeast });
}
const { Boxcar: oneRank, "Boxcar, 2 threads": twoRanks, Reeber, "Reeber, 2 MPI ranks": twoReebers } = processes;
const best = median(twoRanks).seconds < median(oneRank).seconds ? twoRanks : oneRank;
compare("whole process", "times as fast as Reeber, one rank each", oneRank, Reeber, 10);
compare("whole process", "times as fast as Reeber on two ranks, at our best", best, twoReebers, 10);
compare("whole process", "times as fast as scipy", oneRank, processes.scipy);
compare("in memory", "times as fast as scipy", warm["1 rank"], warm.scipy, 2);
compare("in memory", "times as fast as scipy, at the first search", warm["1 rank, first search"], warm.scipy);
