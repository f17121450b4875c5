// The experiments of Friesen et al. (2016), at the size of this machine, with a picture of each.
//
//   node bench/partitions/paper.js [files] [transfer] [workflow] [--ranks P] [--size 64] [--steps 30] [--out DIR]
//
// files     Figure 5: the bandwidth of writing a plotfile of ten fields, against the number of files.
// transfer  Figures 6 and 7: that of sending ten fields to the sidecars, against their number and the grid's size.
// workflow  Figures 8 and 9: a clustered box at z = 3, analysed every 5 steps from step 1: in situ, CT, CS and offline.
//
// P is the number of cores by default. The first two use at least four ranks, to have something to vary.
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { linePlot } from "#src/io/index";
import { idleRun, linesWith, stepsIn, total } from "../sidecars/sidecar-support.js";
import { BOXCAR, here, machine, printTable, scratchFolder, timeProcess } from "../support.js";
import { middle } from "../target.js";

const text = (value) => ({ type: "string", default: `${value}` });
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { ranks: text(availableParallelism()), size: text(64), steps: text(30), out: text("bench-out") },
});
const cores = Number(flags.ranks);
const group = Math.max(4, cores);

const FIELDS = 10;
const SIDES = [64, 128, 192];
const GIB = 2 ** 30;

const powersOfTwo = (most) => Array.from({ length: Math.floor(Math.log2(most)) + 1 }, (_, n) => 2 ** n);
const gibibytes = (side) => (8 * FIELDS * side ** 3) / GIB;
const recordOf = (out) => JSON.parse(readFileSync(join(out, "run.json"), "utf8"));
const bytesIn = (folder) =>
  total(readdirSync(folder, { recursive: true }).map((name) => statSync(join(folder, name)).size));

function draw(name, title, x, y, series) {
  const path = join(flags.out, `${name}.svg`);
  // A line through one point would not show.
  const styled = series.map((one) => ({
    style: one.x.length > 1 ? "line" : "points",
    dashed: /^(one|5) /.test(one.label),
    ...one,
  }));
  writeFileSync(path, linePlot({ title, x: { label: x, log: true }, y: { label: y, log: true }, series: styled }));
  console.log(`${path}\n`);
}

function idle(side, keys, measure) {
  const out = scratchFolder();
  timeProcess(idleRun(side, out, `idle.fields=${FIELDS} ${keys}`));
  const result = measure(out);
  rmSync(out, { recursive: true });
  return result;
}

function files() {
  const counts = powersOfTwo(group);
  const rate = (side, count) =>
    idle(
      side,
      `analysis.tasks="" max_step=2 amr.plot_files_output=1 amr.plot_int=1 amr.plot_nfiles=${count} --ranks ${group}`,
      (out) => (3 * gibibytes(side)) / recordOf(out).profile.plotfiles,
    );
  const series = SIDES.map((side) => ({ label: `${side}³`, x: counts, y: counts.map((count) => rate(side, count)) }));
  printTable(
    series.map(({ label, y }) => ({
      "Write, GiB/s": label,
      ...Object.fromEntries(counts.map((count, n) => [`${count} files`, y[n]])),
    })),
  );
  draw("files", `Writing ten fields from ${group} ranks`, "files", "GiB/s", series);
}

function transfer() {
  const counts = [...new Set([...powersOfTwo(group - 1), group - 1])];
  // Each snapshot goes alone, so that its time is the copy and the fetch, end to end.
  const rate = (side, sidecars) =>
    idle(
      side,
      `max_step=6 analysis.policy=block analysis.queue_bytes=1 --ranks ${group} --sidecars ${sidecars}`,
      (out) => {
        const parts = [stepsIn(out), linesWith(out, "done")].map((rows) => middle(rows.map((row) => row.transfer)));
        return gibibytes(side) / total(parts);
      },
    );
  const rates = SIDES.map((side) => counts.map((sidecars) => rate(side, sidecars)));
  printTable(
    SIDES.map((side, n) => ({
      "Transfer, GiB/s": `${side}³`,
      ...Object.fromEntries(counts.map((count, m) => [`${group - count} + ${count}`, rates[n][m]])),
    })),
  );
  const title = `Sending ten fields within ${group} ranks`;
  draw(
    "transfer-by-group",
    title,
    "sidecars",
    "GiB/s",
    SIDES.map((side, n) => ({ label: `${side}³`, x: counts, y: rates[n] })),
  );
  draw(
    "transfer-by-grid",
    title,
    "cells a side",
    "GiB/s",
    counts.map((count, m) => ({ label: `${group - count} + ${count}`, x: SIDES, y: rates.map((row) => row[m]) })),
  );
}

function workflow() {
  const side = Number(flags.size);
  const box = `amr.n_cell=${`${side} `.repeat(3)}amr.max_grid_size=32 nyx.initial_z=3 nyx.final_z=0 max_step=${flags.steps}`;
  const deck = here("../examples/lya-box/inputs");
  function run(keys) {
    const out = scratchFolder();
    const line = `${box} analysis.redshifts="" analysis.first=1 analysis.every=5 amr.plot_files_output=0 ${keys}`;
    const { seconds } = timeProcess([
      ...BOXCAR,
      "exec",
      here("analysis/clustered-box.js"),
      deck,
      ...line.split(" "),
      "--out",
      out,
    ]);
    const steps = stepsIn(out).slice(1);
    const calls = linesWith(out, "done").map((line) => line.seconds);
    return {
      out,
      seconds,
      five: (5 * total(steps.map(({ compute }) => compute))) / steps.length,
      call: total(calls) / calls.length,
    };
  }
  const alone = run(`analysis.tasks="" --ranks ${cores}`);
  const saving = run(`analysis.tasks="" amr.plot_files_output=1 amr.plot_int=5 --ranks ${cores}`);
  const plotfiles = readdirSync(saving.out)
    .filter((name) => /^plt.*[1-9]/.test(name))
    .map((name) => join(saving.out, name));
  const records = [
    { Task: "none", Mode: "", Ranks: `${cores}`, "Whole run, s": alone.seconds, "5 steps, s": alone.five },
  ];
  for (const task of ["halos", "gimlet"]) {
    const inSitu = run(`analysis.tasks=${task} --ranks ${cores}`);
    const sweep = (most, flag) =>
      powersOfTwo(most).map((sidecars) => ({
        sidecars,
        ...run(`analysis.tasks=${task} ${flag} ${cores} --sidecars ${sidecars}`),
      }));
    const [ct, cs] = [cores > 1 ? sweep(cores - 1, "--ranks") : [], sweep(cores, "--compute")];
    const analysing = timeProcess([
      ...BOXCAR,
      "analyze",
      ...plotfiles,
      `analysis.tasks=${task}`,
      "--deck",
      deck,
      "--ranks",
      `${cores}`,
      "--out",
      scratchFolder(),
    ]);
    const offline = {
      seconds: saving.seconds + analysing.seconds,
      five: saving.five,
      call: analysing.seconds / plotfiles.length,
    };
    const row = (Mode, Ranks, { seconds, five, call }) => ({
      Task: task,
      Mode,
      Ranks,
      "Whole run, s": seconds,
      "5 steps, s": five,
      "One analysis, s": call,
    });
    records.push(
      row("in situ", `${cores}`, inSitu),
      ...ct.map((one) => row("CT", `${cores - one.sidecars} + ${one.sidecars}`, one)),
      ...cs.map((one) => row("CS", `${cores} + ${one.sidecars}`, one)),
      row(`offline, ${(total(plotfiles.map(bytesIn)) / 2 ** 20).toFixed(0)} MiB stored`, `${cores}`, offline),
    );
    const curve = (label, runs, key) => ({
      label,
      x: runs.map(({ sidecars }) => sidecars),
      y: runs.map((one) => one[key]),
    });
    const level = (label, seconds) => ({ label, x: [1, Math.max(2, cores)], y: [seconds, seconds] });
    draw(`workflow-${task}`, `${task} every 5 steps at ${side}³, on ${cores} ranks`, "sidecars", "seconds", [
      curve("whole run, CT", ct, "seconds"),
      curve("whole run, CS", cs, "seconds"),
      level("whole run, in situ", inSitu.seconds),
      level("whole run, offline", offline.seconds),
      level("whole run, no analysis", alone.seconds),
      curve("one analysis, CS", cs, "call"),
      level("one analysis, in situ", inSitu.call),
      curve("5 steps, CT", ct, "five"),
      level("5 steps, in situ", inSitu.five),
    ]);
  }
  printTable(records);
}

const EXPERIMENTS = { files, transfer, workflow };
const unknown = positionals.find((name) => !Object.hasOwn(EXPERIMENTS, name));
if (unknown) {
  console.error(`There is no experiment ${unknown}; there are ${Object.keys(EXPERIMENTS).join(", ")}.`);
  process.exit(2);
}
console.log(`${machine()}\n`);
mkdirSync(flags.out, { recursive: true });
for (const name of positionals.length > 0 ? positionals : Object.keys(EXPERIMENTS)) EXPERIMENTS[name]();
