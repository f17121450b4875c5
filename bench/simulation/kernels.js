// Users' kernels beside the same loops in C, on the same arrays, and the time of a first call.
//
//   node bench/simulation/kernels.js [--size 128] [--repeat 9]
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Communicator } from "boxcar-amr";
import { Amr, Box, BoxArray, DistributionMap, Geometry, MultiFab } from "boxcar-amr/amr";
import { abs, kernel, max, min, sinPi } from "boxcar-amr/kernel";
import koffi from "koffi";
import { chosenBackend } from "#src/kernel/index";
import { loadUserModule } from "#src/run/user-modules/load";
import { here, inTurn, machine, median, scratchFolder, timeCall, timeProcess } from "../support.js";
import { reportTarget, speedUps } from "../target.js";

const { values: flags } = parseArgs({
  options: {
    size: { type: "string", default: "128" },
    repeat: { type: "string", default: "9" },
    first: { type: "boolean" },
  },
});
const CALLS = 20;

const stencil = kernel(({ T }, { rate }) => ({
  T: T() + rate * (T(1, 0, 0) + T(-1, 0, 0) + T(0, 1, 0) + T(0, -1, 0) + T(0, 0, 1) + T(0, 0, -1) - 6 * T()),
}));

const minmod = (a, b) => max(min(a, b), 0) + min(max(a, b), 0);

/** Rusanov's flux for Burgers' equation, through each cell's low face along x. */
const muscl = kernel(({ T: u }) => {
  const left = u(-1, 0, 0) + 0.5 * minmod(u(-1, 0, 0) - u(-2, 0, 0), u() - u(-1, 0, 0));
  const right = u() - 0.5 * minmod(u() - u(-1, 0, 0), u(1, 0, 0) - u());
  return 0.25 * (left * left + right * right) - 0.5 * max(abs(left), abs(right)) * (right - left);
});

const waves = kernel((_, __, { x, y, z }) => sinPi(2 * x) + sinPi(4 * y) * sinPi(2 * z));

const comm = Communicator.solo();
const geometry = new Geometry(Box.ofSize(Number(flags.size)), { hi: [1, 1, 1] });

function fieldsOn(maxGridSize, ghosts) {
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize });
  const from = new MultiFab(comm, boxes, DistributionMap.balanced(boxes, 1), { components: ["T"], ghosts });
  return { from, to: from.like() };
}

if (flags.first) {
  const fields = fieldsOn(32, 1);
  console.log(timeCall(() => stencil.run({ ...fields, rate: 0.1 })).seconds);
  process.exit(0);
}

const library = join(scratchFolder(), "kernels.so");
execFileSync("gcc", ["-O3", "-march=native", "-shared", "-fPIC", here("simulation/kernels.c"), "-o", library]);
const c = koffi.load(library);
const loops = {
  stencil: c.func("void stencil(uintptr_t, uintptr_t, int, int, double)"),
  muscl: c.func("void muscl(uintptr_t, uintptr_t, int, int)"),
  heat: c.func("void heat(uintptr_t, uintptr_t, int, int, double, double)"),
};

/** One call of a C loop for each box, with its arguments worked out beforehand. */
function inC(loop, { from, to }, ...numbers) {
  const calls = Array.from(from.localFabs(), (fab) => {
    const addresses = [fab.read(), to.fab(fab.index).write()].map(({ data }) => Number(koffi.address(data)));
    return [...addresses, fab.box.size[0], from.ghosts[0], ...numbers];
  });
  return () => {
    for (const call of calls) loop(...call);
  };
}

/** gcc may fuse a multiplication with an addition, so the last bits may differ. */
function requireSame({ to }, ours, theirs) {
  const [first, second] = [ours, theirs].map((run) => {
    to.fill(0);
    run();
    return Array.from(to.localFabs(), (fab) => fab.read().data.slice());
  });
  if (!first.every((data, box) => data.every((value, n) => Math.abs(value - second[box][n]) < 1e-12)))
    throw new Error("the kernel and the C loop disagree");
}

function compare(work, ours, theirs, atMost) {
  const timed = (run) => () =>
    timeCall(() => {
      for (let call = 0; call < CALLS; call++) run();
    });
  inTurn(3, { ours: timed(ours) });
  const runs = inTurn(flags.repeat, { ours: timed(ours), theirs: timed(theirs) });
  const perCell = (1e9 * median(runs.theirs).seconds) / CALLS / geometry.domain.numPoints;
  const measure = `times as long as gcc, which takes ${perCell.toFixed(2)} ns a cell`;
  reportTarget({ work, measure, values: speedUps(runs.theirs, runs.ours), atMost });
}

async function heatExample(maxGridSize) {
  const example = await loadUserModule(here("../examples/heat/heat.ts"));
  const context = { geometry, logFile: () => undefined, steerable: () => ({ value: 1 }) };
  const amr = new Amr(comm, { geometry, maxGridSize }, { level: example.setUp(context).level });
  amr.init();
  amr.coarseTimeStep();
  return amr.levels[0];
}

console.log(`${machine()}, ${chosenBackend().name}`);
for (const side of new Set([Number(flags.size), 32])) {
  const layout = `${flags.size}³ in boxes of ${side}³`;
  for (const [work, ghosts, ours, loop, ...numbers] of [
    ["7-point stencil", 1, stencil, loops.stencil, 0.1],
    ["MUSCL flux", 2, muscl, loops.muscl],
  ]) {
    const fields = fieldsOn(side, ghosts);
    waves.run({ to: fields.from, geometry });
    fields.from.fillBoundary(geometry);
    const runs = [() => ours.run({ ...fields, rate: 0.1 }), inC(loop, fields, ...numbers)];
    requireSame(fields, ...runs);
    compare(`${work}, ${layout}`, ...runs, 1.3);
  }
  const level = await heatExample(side);
  const { state } = level;
  const dt = level.estimateTimeStep();
  const bare = inC(loops.heat, { from: state.old, to: state.new }, dt, flags.size ** 2);
  compare(`The heat example's advance, ${layout}`, () => level.advance(state.oldTime, dt), bare, 2);
}

const firstCall = () => {
  const command = [process.execPath, here("simulation/kernels.js"), "--first", "--size", "32"];
  return Number(timeProcess(command, { env: { XDG_CACHE_HOME: scratchFolder() } }).stdout);
};
const values = inTurn(5, { firstCall }).firstCall;
reportTarget({ work: "First call of a 7-point stencil", measure: "seconds, with no cache", values, atMost: 0.3 });
