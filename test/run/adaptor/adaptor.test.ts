import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Box } from "#src/amr/index";
import { array3Of } from "#src/run/adaptor/arrays";
import { hasTransport, IS_FULL } from "../../support/optional.js";
import { boxcar, filesUnder, project } from "../../support/process.js";
import { acknowledgingSignal, on, rowsOf, runIn, stepsOf, words } from "../../support/runs.js";

const CELLS = `analysis.tasks=cells analysis.cells.module=${project("test/run/adaptor/cells.js")}`;
const adapted = (line, options?) =>
  acknowledgingSignal(runIn(["exec", project("test/run/adaptor/adapted.js"), ...words(line)], options));
const read = (...path) => readFileSync(join(...path), "utf8");

test("any axis order, ghosts, stride and type gives the same cells", () => {
  const triple = (max, min = 0) => fc.tuple(...Array(3).fill(fc.integer({ min, max })));
  const orders = fc.constantFrom("xyz", "xzy", "yxz", "yzx", "zxy", "zyx");
  const types = fc.constantFrom(Float64Array, Float32Array, Int32Array);
  fc.assert(
    fc.property(
      triple(4, 1),
      triple(2),
      triple(5),
      orders,
      types,
      fc.integer({ min: 1, max: 2 }),
      (size, ghosts, lo, order, Type, stride) => {
        const block = new Box(
          lo,
          lo.map((first, axis) => first + size[axis] - 1),
        );
        const whole = block.grow(ghosts);
        const data = new Type(stride * whole.numPoints + 1).fill(-1);
        const axes = [...order].map((letter) => "xyz".indexOf(letter));
        block.forEachCell((...cell) => {
          const place = axes.reduce((index, axis) => index * whole.size[axis] + cell[axis] - whole.lo[axis], 0);
          data[1 + stride * place] = block.ordinal(...cell);
        });
        const array = array3Of({ data, order, ghosts, stride, offset: 1 }, block, "u");
        block.forEachCell((...cell) => expect(array.get(...cell)).toBe(block.ordinal(...cell)));
      },
    ),
    { seed: 7, numRuns: 200 },
  );
});

test("only what a step needs is asked for, and in situ doubles are not copied", async () => {
  const keys =
    "max_step=4 own.ghosts=2 analysis.cells.every=2 analysis.pdf.field=v analysis.pdf.first=3 analysis.pdf.when=max(w)>935";
  const { status, cwd, out } = await adapted(`${CELLS} analysis.tasks=cells pdf ${keys}`);
  expect([status, read(cwd, "asked"), stepsOf(out, "pdf")]).toEqual([0, "0:u 1: 2:u 3:v,w 4:u,v,w ", ["00004"]]);
  expect(filesUnder(join(out, "analysis/cells/00002"))).toEqual({ right: "120", borrowed: "true" });
  expect(rowsOf(join(out, "steps.csv")).map(({ dt }) => dt)).toEqual([0, 0.5, 0.5, 0.5, 0.5]);
});

test.runIf(IS_FULL).for([
  ["threads", 5, "own.order=xyz own.single=1 --compute 2 --sidecars 3"],
  ["mpich", 3, "own.order=yxz own.ghosts=1 --sidecars 1"],
])("sidecars get the same cells (%s)", async ([transport, ranks, line], { skip }) => {
  if (!hasTransport(transport)) skip();
  const { status, out } = await adapted(`${CELLS} ${line}`, on(transport, ranks));
  expect([status, stepsOf(out, "cells").map((step) => read(out, "analysis/cells", step, "right"))]).toEqual([
    0,
    ["120", "120", "120"],
  ]);
});

test.runIf(IS_FULL)("so does an attached job", async () => {
  const running = adapted(`${CELLS} analysis.place=attach own.order=xzy --ranks 2`);
  const reader = await boxcar(["attach", "out", "--ranks", "3"], { cwd: running.cwd });
  expect([(await running).status, reader.status, read(running.out, "analysis/cells/00002/right")]).toEqual([
    0,
    0,
    "120",
  ]);
});

test("a signal calls the caller's checkpoint, and a restart asks only for what is not done", async () => {
  const { status, cwd, out } = await adapted(`${CELLS} max_step=3 own.fault=stop --sidecars 1`);
  expect([status, read(cwd, "saved")]).toEqual([75, "1"]);
  expect((await adapted(`${CELLS} max_step=3 own.fault=stop --restart`, { cwd })).status).toBe(0);
  expect([read(cwd, "asked"), stepsOf(out, "cells").length]).toEqual(["0:u 1:u 1: 2:u 3:u ", 4]);
  expect(rowsOf(join(out, "steps.csv")).map(({ step }) => step)).toEqual([0, 1, 2, 3]);
});

test.runIf(IS_FULL)("an interval that ends in the first step after a restart is not missed", async () => {
  const line = `${CELLS} max_step=4 analysis.interval=1 own.skip=1`;
  const { cwd, out } = await adapted(`${line} own.fault=stop`);
  expect([read(cwd, "saved"), (await adapted(`${line} --restart`, { cwd })).status]).toEqual(["1", 0]);
  expect(stepsOf(out, "cells")).toEqual(["00000", "00002", "00004"]);
});

test.runIf(IS_FULL).each([
  ["own.fault=throw", 1, /the solver has diverged/],
  ["own.fault=gap", 2, /no rank has the cells \(\(6,/],
  ["own.fault=overlap", 2, /rank 0's block .* overlaps rank 1's/],
  ["own.fault=short", 1, /the field u has 23 values, and its block .* 2 x 4 x 3 = 24/],
  ["own.fault=forget", 1, /the data of step 0 was asked for, and never offered/],
])("%s ends all ranks with one message", async (line, status, message) => {
  const ending = await adapted(`${CELLS} ${line} --compute 2 --sidecars 1`);
  expect([ending.status, ending.stderr.match(/^boxcar: .*/gm)]).toEqual([status, [expect.stringMatching(message)]]);
});

const CENSUS = `analysis.tasks=census analysis.census.module=${project("test/run/adaptor/census.js")}`;
const refined = (line) => runIn(["exec", project("test/run/adaptor/refined.js"), ...words(`${CENSUS} ${line}`)]);

test.each(["--ranks 1", "--compute 3 --sidecars 2"])("levels and boxes may change at each step (%s)", async (flags) => {
  const { status, stderr, out } = await refined(flags);
  const censuses = stepsOf(out, "census").map((step) => JSON.parse(read(out, "analysis/census", step, "census.json")));
  expect(status, stderr).toBe(0);
  // The patch is absent at step 0, and then covers `step` x 2 x 2 coarse cells, with a particle in each.
  expect(censuses).toEqual([
    { cells: [64], particles: [64], wrong: 0 },
    { cells: [64, 32], particles: [60, 4], wrong: 0 },
    { cells: [64, 64], particles: [56, 8], wrong: 0 },
  ]);
});

test.each([
  ["partial", /step 1: on level 1, rank 0's block .* covers only part of a cell of the level below/],
  ["ratio", /step 0: rank 0 has levels refined by \(2,2,2\), and rank 1 levels refined by \(4,4,4\)/],
])("levels with the fault %s are refused", async (fault, message) => {
  const { status, stderr } = await refined(`own.fault=${fault} --ranks 2`);
  expect([status, stderr.match(/^boxcar: .*/gm)]).toEqual([1, [expect.stringMatching(message)]]);
});

test.for(["threads", "openmpi", "mpich"])(
  "native code gets the simulation's ranks as an MPI_Comm (%s)",
  async (transport, { skip }) => {
    if (!hasTransport(transport)) skip();
    const command = ["exec", project("test/run/adaptor/native.js"), ...words("--ranks 3 --sidecars 1")];
    const { status, stderr, cwd } = await runIn(command, on(transport, 3));
    expect(status, stderr).toBe(0);
    expect([read(cwd, "rank-0"), read(cwd, "rank-1")]).toEqual(
      transport === "threads" ? ["none", "none"] : ["0 of 2", "1 of 2"],
    );
  },
);
