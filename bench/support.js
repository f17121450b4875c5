// What the benchmarks share: a field to analyse, timing, and a table of results.
import { spawnSync } from "node:child_process";
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { philox, uniform } from "#apps/nyx-lite/initial/philox";
import { Box, BoxArray, DistributionMap, MultiFab } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { formatArrayHeader } from "#src/io/index";
import { exp } from "#src/kernel/index";
import { Fft, modeNumber } from "#src/solvers/index";

/** A path from `bench/`, whichever script asks. */
export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** The start of a command line. */
export const BOXCAR = [process.execPath, here("../bin/boxcar.js")];

/** A Python with numpy and scipy. */
export const PYTHON = process.env.PYTHON ?? "/usr/bin/python3";

/** Goes before a command, to run it on so many MPI processes. */
export const mpirun = (ranks) => [
  "mpirun",
  ...(process.getuid?.() === 0 ? ["--allow-run-as-root"] : []),
  ...(ranks > cpus().length ? ["--oversubscribe"] : []),
  ...["-n", String(ranks)],
];

export const hasMpi = () => spawnSync("mpirun", ["--version"]).status === 0;

export const hasScipy = () => spawnSync(PYTHON, ["-c", "import scipy"]).status === 0;

export const machine = () => `${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}`;

let scratch;

/** A new folder, which goes when the process ends. */
export function scratchFolder() {
  if (!scratch) {
    scratch = mkdtempSync(join(tmpdir(), "boxcar-bench-"));
    process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));
  }
  return mkdtempSync(join(scratch, "case-"));
}

/** Flags for `parseArgs` that every analysis benchmark takes. */
export const FIELD_FLAGS = {
  field: { type: "string" },
  size: { type: "string", default: "256" },
  repeat: { type: "string", default: "5" },
};

/** The path of the `.npy` array that `--field` names, or else of a new lognormal one of `--size` cells a side. */
export function fieldFile({ field, size }) {
  if (field !== undefined) return resolve(field);
  const [path, shape] = [join(scratchFolder(), "lognormal.npy"), Array(3).fill(Number(size))];
  writeArray(path, shape, lognormalField(shape));
  return path;
}

/**
 * A periodic field of mean 1, with x fastest: exp(sigma g), where g has variance 1 and a spectrum proportional to
 * exp(-k^2) / k^2, with k in radians a cell.
 */
export function lognormalField(shape, { seed = 1, sigma = 1.5 } = {}) {
  const [comm, domain] = [Communicator.solo(), Box.ofSize(shape)];
  const field = new MultiFab(comm, new BoxArray([domain]), new DistributionMap([0]), { components: ["value"] });
  const { data } = field.fab(0).write();
  const words = new Uint32Array(4);
  // The noise need not be Gaussian: each mode is a sum over all cells.
  for (let n = 0; n < data.length; n++) {
    words.fill(0)[0] = n;
    philox(seed, words);
    data[n] = uniform(words[0], words[1]) - 0.5;
  }
  const squares = shape.map((side) =>
    Float64Array.from({ length: side }, (_, n) => (2 * Math.PI * modeNumber(n, side)) / side).map((k) => k * k),
  );
  const redden = ({ j, parts, stride }) => {
    for (let k = 0; k < shape[2]; k++) {
      for (let i = 0; 2 * i <= shape[0]; i++) {
        const square = squares[0][i] + squares[1][j] + squares[2][k];
        const gain = square > 0 ? exp(-square / 2) / Math.sqrt(square) : 0;
        parts[2 * i + k * stride] *= gain;
        parts[2 * i + k * stride + 1] *= gain;
      }
    }
  };
  new Fft(comm, domain).filter(field, redden, field);
  const scale = sigma / Math.sqrt(data.reduce((sum, value) => sum + value * value, 0) / data.length);
  for (let n = 0; n < data.length; n++) data[n] = exp(scale * data[n]);
  const mean = data.reduce((sum, value) => sum + value, 0) / data.length;
  for (let n = 0; n < data.length; n++) data[n] /= mean;
  return data;
}

/** Writes values that have x fastest as a `.npy` array in C order, which is numpy's own and the only one Reeber reads. */
export function writeArray(path, [nx, ny, nz], values) {
  writeFileSync(path, formatArrayHeader("f8", [nx, ny, nz]));
  const plane = new Float64Array(ny * nz);
  for (let i = 0; i < nx; i++) {
    for (let j = 0; j < ny; j++) for (let k = 0; k < nz; k++) plane[k + nz * j] = values[i + nx * (j + ny * k)];
    appendFileSync(path, plane);
  }
}

/** Wall and CPU seconds of a call in this process, and what it returned. */
export function timeCall(work) {
  const [start, before] = [performance.now(), process.cpuUsage()];
  const result = work();
  const { user, system } = process.cpuUsage(before);
  return { seconds: (performance.now() - start) / 1000, cpuSeconds: (user + system) / 1e6, result };
}

let gnuTime;

/**
 * Runs a command to its end, and gives its wall seconds and what it printed. With GNU time installed it also gives the
 * CPU seconds of all its processes, and the peak memory in MiB of the largest: under `mpirun`, of one rank.
 */
export function timeProcess(command, { cwd, env } = {}) {
  gnuTime ??= spawnSync("time", ["-f", "%M", "true"]).status === 0 ? join(scratchFolder(), "usage") : "";
  const [program, ...args] = gnuTime ? ["time", "-f", "%U %S %M", "-o", gnuTime, ...command] : command;
  const options = { cwd, env: { ...process.env, ...env }, encoding: "utf8", maxBuffer: 2 ** 30 };
  const { seconds, result } = timeCall(() => spawnSync(program, args, options));
  if (result.status !== 0) throw new Error(`${command.join(" ")} failed: ${result.error?.message ?? result.stderr}`);
  const [user, system, kibibytes] = gnuTime ? readFileSync(gnuTime, "utf8").split(" ").map(Number) : [];
  return { seconds, cpuSeconds: user + system, mebibytes: kibibytes / 1024, stdout: result.stdout };
}

/** Runs named trials in turn, round after round, so that a change of load falls on all alike. Gives each one's runs. */
export function inTurn(repeat, trials) {
  const runs = Object.fromEntries(Object.keys(trials).map((name) => [name, []]));
  for (let round = 0; round < Number(repeat); round++) {
    for (const [name, trial] of Object.entries(trials)) runs[name].push(trial());
  }
  return runs;
}

/** The run of median `seconds`. */
export const median = (runs) => runs.toSorted((a, b) => a.seconds - b.seconds)[runs.length >> 1];

const rounded = (value) => (value < 100 ? value.toPrecision(3) : value.toFixed(0));

/** Such as "1.20 s (1.15 to 1.31)". */
export function spread(runs) {
  const seconds = runs.map((run) => run.seconds);
  const range = runs.length > 1 ? ` (${rounded(Math.min(...seconds))} to ${rounded(Math.max(...seconds))})` : "";
  return `${rounded(median(runs).seconds)} s${range}`;
}

/** How many times as fast the first runs are as the second, by their medians. */
export const speedUp = (ours, theirs) => median(theirs).seconds / median(ours).seconds;

/** Prints records as a Markdown table, with their keys as headings. A missing value or NaN is left blank. */
export function printTable(records) {
  const headings = [...new Set(records.flatMap(Object.keys))];
  const text = (value) => (typeof value !== "number" ? (value ?? "") : Number.isNaN(value) ? "" : rounded(value));
  const rows = [headings, ...records.map((record) => headings.map((heading) => text(record[heading])))];
  const widths = headings.map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const rule = widths.map((width) => "-".repeat(width));
  for (const row of rows.toSpliced(1, 0, rule)) {
    console.log(`| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`);
  }
}
