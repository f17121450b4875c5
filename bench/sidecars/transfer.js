// How fast a snapshot in boxes of 32³ gets to its reader, against the bare transport with the same bytes.
//
//   node bench/sidecars/transfer.js [--size 128] [--fields 4] [--repeat 3]
//
// Each snapshot is sent alone, so that none is fetched ahead. Between threads the one copy is all that moves, and the
// bare transport is a plain copy. Otherwise the time is the reader's wait, from its request to the last byte.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { parseArgs } from "node:util";
import { BOXCAR, hasMpi, here, machine, printTable, scratchFolder, timeProcess } from "../support.js";
import { middle } from "../target.js";
import { idleRun, linesWith, MIB, OVER_TCP, stepsIn } from "./sidecar-support.js";

const ROUNDS = 16;

const number = (value) => ({ type: "string", default: `${value}` });
const { values: flags } = parseArgs({ options: { size: number(128), fields: number(4), repeat: number(3) } });
const bytes = 8 * flags.fields * flags.size ** 3;

/** Median seconds of the simulation's copy, and of the reader's wait. */
async function ours(launcher, keys) {
  const out = scratchFolder();
  const reader =
    keys.includes("attach") &&
    once(spawn(BOXCAR[0], [BOXCAR[1], "attach", out, "--wait", "1m"], { stdio: "ignore" }), "exit");
  const alone = `max_step=${ROUNDS} idle.fields=${flags.fields} analysis.policy=block analysis.queue_bytes=1`;
  timeProcess([...launcher, ...idleRun(flags.size, out, `${alone} ${keys}`)]);
  await reader;
  // The last snapshot is also written to the disk, as the run ends.
  const copy = middle(stepsIn(out).map(({ transfer }) => transfer));
  return { copy, fetch: middle(linesWith(out, "done").map(({ transfer }) => transfer)) };
}

const bare = (launcher, kind) =>
  middle(
    JSON.parse(
      timeProcess([...launcher, process.execPath, here("sidecars/bare-transport.js"), kind, `${bytes}`, `${ROUNDS}`])
        .stdout,
    ),
  );

const CASES = [
  { name: "Threads", launcher: [], keys: "--sidecars 1", kind: "copy" },
  ...(hasMpi() ? [{ name: "MPI over TCP", launcher: OVER_TCP, keys: "--sidecars 1", kind: "mpi" }] : []),
  { name: "Attached, over TCP", launcher: [], keys: "analysis.place=attach", kind: "socket" },
];

console.log(`${machine()}\nSnapshots of ${bytes / MIB} MiB${hasMpi() ? "" : "; there is no mpirun"}`);
const records = [];
for (const { name, launcher, keys, kind } of CASES) {
  const rounds = [];
  for (let n = 0; n < Number(flags.repeat); n++) {
    const [{ copy, fetch }, plain] = [await ours(launcher, keys), bare(launcher, kind)];
    rounds.push({ seconds: kind === "copy" ? copy + fetch : fetch, whole: copy + fetch, plain });
  }
  const rate = (key) => bytes / middle(rounds.map((round) => round[key])) / 1e9;
  const share = (key) => `${((100 * rate(key)) / rate("plain")).toFixed(0)}%`;
  records.push({
    Path: name,
    "Bare, GB/s": rate("plain"),
    "Ours, GB/s": rate("seconds"),
    Share: share("seconds"),
    "With the copy": share("whole"),
  });
}
printTable(records);
