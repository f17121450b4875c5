// Times whole simulations on two ranks with their output off, and prints where the time goes.
//
//   node bench/simulation/simulation.js [CASE...] [--repeat N] [--decks DIR] [--lya PATH] [--hydro PATH] [--minisb PATH]
//
// The paths name real Nyx's LyA, HydroTests and MiniSB programs, which are then timed in turn with ours, under
// `mpirun -n 2`. A case whose program is not given is compared with our own run on one rank.
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { BOXCAR, here, inTurn, machine, median, mpirun, scratchFolder, spread, timeProcess } from "../support.js";
import { reportTarget, speedUps } from "../target.js";
import { NYX_AT_ITS_BEST, printProfile, QUIET } from "./nyx-support.js";

const CASES = {
  lya32: {
    title: "lya32 to z = 3",
    target: 10,
    peer: "lya",
    folder: "lya32",
    deck: "inputs.rt",
    keys: "nyx.final_z=3",
  },
  sedov: {
    title: "Sedov on three levels",
    peer: "hydro",
    folder: "sedov",
    deck: "inputs.3d.sph.sedov",
    keys: "amr.max_level=2 stop_time=0.002",
  },
  "santa-barbara": {
    title: "Santa Barbara with refinement",
    target: 6,
    peer: "minisb",
    folder: "minisb",
    deck: "inputs.32.ref",
    keys: 'max_step=2000 amr.regrid_file="" amr.density.value_greater=6e11 nyx.ppm_type=1 nyx.relative_max_change_a=0.04',
  },
};

const path = { type: "string" };
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    lya: path,
    hydro: path,
    minisb: path,
    decks: { type: "string", default: here("../../shared/nyx/decks") },
    repeat: { type: "string", default: "1" },
  },
});

/** Runs a command in a scratch copy of the deck's folder. Gives the wall time, and the profile if it is ours. */
function time({ folder, deck, keys }, command, extra) {
  const cwd = scratchFolder();
  cpSync(join(flags.decks, folder), cwd, { recursive: true });
  const { seconds } = timeProcess([...command, deck, ...`${keys} ${QUIET} ${extra}`.split(" ")], { cwd });
  const record = join(cwd, "out", "run.json");
  return { seconds, profile: existsSync(record) ? JSON.parse(readFileSync(record, "utf8")).profile : undefined };
}

const ours = (problem, ranks) => time(problem, [...BOXCAR, "run"], `--ranks ${ranks} --out out`);

const nyx = (problem) => time(problem, [...mpirun(2), resolve(flags[problem.peer])], NYX_AT_ITS_BEST);

const unknown = positionals.find((name) => !Object.hasOwn(CASES, name));
if (unknown || !existsSync(flags.decks)) {
  console.error(
    unknown
      ? `There is no case ${unknown}; there are ${Object.keys(CASES).join(", ")}.`
      : "Name the folder of Nyx's decks with --decks.",
  );
  process.exit(2);
}
console.log(machine());
for (const name of positionals.length > 0 ? positionals : Object.keys(CASES)) {
  const problem = CASES[name];
  const hasPeer = flags[problem.peer] !== undefined;
  const { mine, theirs } = inTurn(flags.repeat, {
    mine: () => ours(problem, 2),
    theirs: () => (hasPeer ? nyx(problem) : ours(problem, 1)),
  });
  const { seconds, profile } = median(mine);
  console.log(`\n${name}: ${spread(mine)}; ${hasPeer ? "Nyx" : "on one rank"} ${spread(theirs)}`);
  printProfile(profile, seconds);
  reportTarget({
    work: `${problem.title}, two ranks, whole process`,
    measure: `times as fast as ${hasPeer ? "Nyx" : "one rank"}`,
    values: speedUps(mine, theirs),
    atLeast: hasPeer ? problem.target : undefined,
  });
}
