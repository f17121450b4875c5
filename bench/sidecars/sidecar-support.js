// What the benchmarks of sidecars share.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readLedger } from "#src/sidecar/ledger";
import { BOXCAR, here, mpirun } from "../support.js";

export const MIB = 1024 * 1024;

/** Two Open MPI processes, which shared memory may not help, each free to use both cores for its threads. */
export const OVER_TCP = [
  ...mpirun(2),
  ..."--bind-to none --mca pml ob1 --mca btl tcp,self --mca btl_tcp_if_include lo".split(" "),
];

/** The command that sends each step of `idle-simulation.js` to `slow-task.js`, in boxes of 32³. */
export const idleRun = (side, out, keys) => [
  ...[
    ...BOXCAR,
    "exec",
    here("sidecars/idle-simulation.js"),
    "--out",
    out,
    `analysis.slow.module=${here("sidecars/slow-task.js")}`,
  ],
  ...`amr.n_cell=${side} ${side} ${side} amr.max_grid_size=32 amr.plot_files_output=0 analysis.tasks=slow ${keys}`.split(
    " ",
  ),
];

export const linesWith = (out, status) =>
  readLedger(join(out, "ledger.jsonl")).filter((line) => line.status === status);

/** The rows of a run's `steps.csv`. */
export function stepsIn(out) {
  const [names, ...rows] = readFileSync(join(out, "steps.csv"), "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  return rows.map((row) => Object.fromEntries(names.map((name, n) => [name, Number(row[n])])));
}

export const total = (values) => values.reduce((sum, value) => sum + value, 0);
