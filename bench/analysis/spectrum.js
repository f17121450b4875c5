// The power spectrum of an array in memory, beside scipy's.
//
//     node bench/analysis/spectrum.js [--field CUBE.npy | --size 256] [--repeat 5]
//     node bench/analysis/spectrum.js --halving [--size 128]     two ranks against one, on threads and on MPI
//     node bench/analysis/spectrum.js --memory                   the peak of a rank
//     node bench/analysis/spectrum.js --scaling [--size 512]     the cost of a cell, from 64^3 up
//
// Each run is a new process, and its figure is the median of its calls after the first few. Without scipy, it
// reports the time itself.
import { parseArgs } from "node:util";
import { isMainThread } from "node:worker_threads";
import { powerSpectrum, requireFftEngine } from "#analysis/gimlet/index";
import { Box, BoxArray, CopyPlan, DistributionMap, Geometry, MultiFab, Snapshot } from "#src/amr/index";
import { Communicator, detectLauncher } from "#src/comm/index";
import { launch } from "#src/comm/service";
import { openInput } from "#src/io/index";
import { Fft } from "#src/solvers/index";
import {
  BOXCAR,
  FIELD_FLAGS,
  fieldFile,
  hasMpi,
  hasScipy,
  here,
  inTurn,
  lognormalField,
  machine,
  median,
  mpirun,
  PYTHON,
  printTable,
  speedUp,
  spread,
  timeCall,
  timeProcess,
} from "../support.js";
import { reportTarget, speedUps } from "../target.js";

const TILE = 64;

/** The first calls in a process wait for the compiler, and are not timed. A small grid takes more of both kinds. */
const callsOn = ({ numPoints }) => (numPoints < 256 ** 3 ? 20 : 3);

function snapshotOf(geometry, field) {
  const header = { step: 0, time: 0, attributes: {}, fields: [{ name: "density", unit: "" }], species: [] };
  const { comm, boxes, owners } = field;
  return new Snapshot(comm, header, [{ geometry, boxes, owners, step: 0 }], { field: () => field });
}

/** Boxes that are shared out as those of a simulation or a plotfile are. */
function blankField(comm, domain) {
  const boxes = BoxArray.chop(domain, { maxGridSize: TILE });
  return new MultiFab(comm, boxes, DistributionMap.balanced(boxes, comm.size));
}

/** What each rank does. */
export function timeSpectrum(comm, { path, fftEngine }) {
  const array = openInput(comm, path);
  const [read, field] = [array.field("value"), blankField(comm, array.geometry.domain)];
  CopyPlan.between(read, field, comm.rank).execute(comm, read, field);
  const snapshot = snapshotOf(array.geometry, field);
  const { domain } = array.geometry;
  const timed = (count, work) =>
    Array.from({ length: count }, () => {
      comm.barrier();
      const call = timeCall(work);
      return { ...call, seconds: comm.max(call.seconds) };
    });
  const calls = timed(2 * callsOn(domain), () => powerSpectrum(snapshot, { fftEngine }).power);
  const { result: power, ...times } = median(calls.slice(callsOn(domain)));
  const fft = new Fft(comm, domain, fftEngine);
  const alone = median(timed(3, () => fft.forward(field, () => undefined))).seconds;
  return {
    ...times,
    first: calls[0].seconds,
    transform: (1e9 * alone) / domain.numPoints,
    side: domain.size[0],
    power,
  };
}

function hasFftw() {
  try {
    requireFftEngine("fftw");
    return true;
  } catch {
    return false;
  }
}

const trialOf = (command) => () => JSON.parse(timeProcess(command).stdout);

const ownCommand = (path, engine) => [
  process.execPath,
  here("analysis/spectrum.js"),
  "--field",
  path,
  "--engine",
  engine,
];

function compareSpeeds(path, repeat) {
  const trials = {};
  for (const method of hasScipy() ? ["plain", "tuned"] : []) {
    trials[`scipy, ${method}`] = trialOf([PYTHON, here("analysis/spectrum.py"), path, method]);
  }
  for (const engine of hasFftw() ? ["boxcar", "fftw"] : ["boxcar"]) trials[engine] = trialOf(ownCommand(path, engine));
  const runs = inTurn(repeat, trials);
  const names = Object.keys(runs);
  const baselines = names.filter((name, n) => n === 0 || name.startsWith("scipy"));
  const expected = runs[names[0]][0].power;
  printTable(
    names.map((name) => {
      const error = Math.max(...expected.map((power, n) => Math.abs(runs[name][0].power[n] / power - 1)));
      if (!(error < 1e-6)) throw new Error(`${name} and ${names[0]} differ by ${error}`);
      return {
        "P(k)": name,
        Time: spread(runs[name]),
        "First call": median(runs[name].map(({ first }) => ({ seconds: first }))).seconds,
        "CPU s": median(runs[name]).cpuSeconds,
        ...Object.fromEntries(baselines.map((other) => [`Times ${other}`, speedUp(runs[name], runs[other])])),
        "Transform alone, ns a cell": median(runs[name]).transform,
        "Largest difference": error.toExponential(0),
      };
    }),
  );
  console.log();
  const peer = runs["scipy, tuned"];
  for (const [engine, name, atLeast] of [
    ["boxcar", "our FFT", 1],
    ["fftw", "FFTW", 2],
  ]) {
    if (!runs[engine]) continue;
    const work = `P(k), ${runs[engine][0].side}³, on ${name}`;
    if (peer) reportTarget({ work, measure: "times as fast as scipy", values: speedUps(runs[engine], peer), atLeast });
    else reportTarget({ work, measure: "seconds", values: runs[engine].map(({ seconds }) => seconds) });
  }
}

function compareRanks(path, repeat) {
  const command = ownCommand(path, "boxcar");
  const { one, ...pairs } = inTurn(repeat, {
    one: trialOf(command),
    threads: trialOf([...command, "--ranks", "2"]),
    ...(hasMpi() && { MPI: trialOf([...mpirun(2), ...command]) }),
  });
  printTable(
    Object.entries({ "One rank": one, ...pairs }).map(([name, runs]) => ({ "P(k)": name, Time: spread(runs) })),
  );
  console.log();
  for (const [transport, runs] of Object.entries(pairs)) {
    const work = `P(k), ${one[0].side}³, two ranks on ${transport}`;
    reportTarget({ work, measure: "times as fast as one", values: speedUps(runs, one), atLeast: 1.85 });
  }
}

/** Under MPI each rank is a process, and so has a peak of its own. */
function compareMemory(path) {
  const peakOn = (ranks) => timeProcess([...mpirun(ranks), ...BOXCAR, "spectrum", path]).mebibytes;
  printTable([1, 2, 4].map((ranks) => ({ "MPI ranks": String(ranks), "Peak MiB of the largest": peakOn(ranks) })));
}

/** One lognormal tile, at a different strength in each box, so that the largest grid takes no longer to make than to use. */
function tiledSnapshot(size, tile) {
  const geometry = new Geometry(Box.ofSize(size));
  const field = blankField(Communicator.solo(), geometry.domain);
  for (const fab of field.localFabs()) {
    const [{ data }, strength] = [fab.write(), 1 + ((0.61803 * fab.index ** 2) % 1)];
    for (let n = 0; n < data.length; n++) data[n] = strength * tile[(n + 4099 * fab.index) % tile.length];
  }
  return snapshotOf(geometry, field);
}

/** Small grids are timed over as many calls as make 256^3 cells, after as many that warm the compiler up. */
function compareSizes(largest, repeat) {
  const tile = lognormalField([TILE, TILE, TILE]);
  const rows = [];
  for (let size = TILE; size <= largest; size *= 2) {
    const [snapshot, calls] = [tiledSnapshot(size, tile), Math.ceil((256 / size) ** 3)];
    const trial = () => timeCall(() => Array.from({ length: calls }, () => powerSpectrum(snapshot)));
    const runs = inTurn(Number(repeat) + 1, { trial }).trial.slice(1);
    const costOf = ({ seconds }) => (1e9 * seconds) / calls / size ** 3;
    rows.push({ size, cost: costOf(median(runs)), costs: runs.map(costOf) });
  }
  printTable(
    rows.map(({ size, cost }) => ({
      Grid: `${size}³`,
      "ns a cell": cost,
      "Over the first": cost / rows[0].cost,
    })),
  );
  console.log();
  const { size, costs } = rows.at(-1);
  reportTarget({
    work: `P(k), ${size}³`,
    measure: `times the cost of a cell at ${TILE}³`,
    values: costs.map((cost, round) => cost / rows[0].costs[round]),
    atMost: 1.3,
  });
}

if (isMainThread) {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }];
  const { values } = parseArgs({
    options: { ...FIELD_FLAGS, size: text, engine: text, ranks: text, scaling: flag, halving: flag, memory: flag },
  });
  values.size ??= values.scaling ? "512" : values.halving ? "128" : "256";
  if (values.engine) {
    const args = { path: fieldFile(values), fftEngine: values.engine };
    const ranks = detectLauncher() ? undefined : Number(values.ranks ?? 1);
    const [figures] = await launch({ module: import.meta.url, program: "timeSpectrum", args, ranks });
    if (!detectLauncher()?.rank) console.log(JSON.stringify(figures));
  } else {
    console.log(`${machine()}\n`);
    if (values.scaling) compareSizes(Number(values.size), values.repeat);
    else if (values.halving) compareRanks(fieldFile(values), values.repeat);
    else if (values.memory) compareMemory(fieldFile(values));
    else compareSpeeds(fieldFile(values), values.repeat);
  }
}
