import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Array3, Box } from "#src/amr/index";
import { ExactSum, Kernel, Maximum, Minimum, OutsideGridError, recordOf } from "#src/kernel/index";
import { environmentAt, MEAN_DENSITY } from "../physics/reference-chemistry.js";
import { largest, randomStream } from "../support/numbers.js";
import { IS_FULL } from "../support/optional.js";
import { project } from "../support/process.js";
import { backEndsOf, facesOf, outputNames, runScalar } from "../support/scalar-kernel.js";

const files = readdirSync(project("dist"), { recursive: true }).filter((file) => file.endsWith(".kernel.js"));
const modules = await Promise.all(files.map((file) => import(join(project("dist"), file))));
const kernels = modules.flatMap(Object.values).filter((value) => value instanceof Kernel);

/** Particles lie in (-1, 1), and so their clouds in this box. */
const GRID = Box.ofSize(12).shift([-6, -6, -6]);

/** A level of cells 0.3 wide. Some clouds are confined to it, and some particles have strayed from their box. */
const LEVEL = { corner: -0.9, first: -3, size: 0.3, perLength: 1 / 0.3, least: 0, most: 5, last: 2, lo: -2, hi: 2 };

/** A step at z = 3 in Nyx's units. A name that is not here gets a value between 0.5 and 1.5. */
const UNIFORMS = {
  ...environmentAt(3, 1),
  ...Object.fromEntries(
    Object.entries(LEVEL).flatMap(([name, value]) => [..."xyz"].map((axis) => [`${name}_${axis}`, value])),
  ),
  aOld: 0.25,
  aNew: 0.2525,
  dt: 3e-5,
  dx: 0.25,
  smallDensity: 1e-6 * MEAN_DENSITY,
  smallEnergy: 1e-4,
  smallPressure: 1e-10 * MEAN_DENSITY,
  meanDensity: MEAN_DENSITY,
  meanBaryonDensity: MEAN_DENSITY,
  hydrogenTemperature: 2e4,
  heliumTemperature: 1.5e4,
  ...{ ratioX: 2, ratioY: 2, ratioZ: 2, firstX: 0, firstY: 0, firstZ: 0 },
  above: 0.8,
  below: -0.8,
};

/** Smooth flow, strewn with hot, dense, nearly empty and cold hypersonic cells, so that every branch is taken. */
function gasAt(i: number, j: number, k: number, { uniform, logUniform }): Record<string, number> {
  const wave = Math.sin(0.7 * i + 0.5 * j - 0.9 * k);
  const rarely = (low: number, high: number): number => (uniform() < 0.08 ? logUniform(low, high) : 1);
  const density = MEAN_DENSITY * (1.5 + wave) * rarely(1e-7, 1e4);
  const rho_e = density * 200 * (1.2 - wave) * rarely(1e-8, 1e3);
  const velocity = [wave, -0.5 * wave, uniform(-0.1, 0.1)].map((u) => 15 * u * rarely(1, 60));
  const [xmom, ymom, zmom] = velocity.map((u) => density * u);
  const rho_E = (rho_e + 0.5 * density * Math.hypot(...velocity) ** 2) * uniform(0.99, 1.01);
  const now = { density, xmom, ymom, zmom, rho_E, rho_e };
  return {
    ...now,
    ...Object.fromEntries(Object.entries(now).map(([name, value]) => [`old_${name}`, value * uniform(0.7, 1.4)])),
    ...recordOf(["grav_x", "grav_y", "grav_z"], () => uniform(-1e4, 1e4)),
    I_R: rho_e * uniform(-2e4, 2e4),
    Temp: logUniform(10, 1e7),
    Ne: uniform(0, 1.2),
    // Interpolation takes a list of cells, and here each cell lists itself.
    ...{ i, j, k },
    tag: uniform() < 0.2 ? 2 : 0,
  };
}

function inputsFor({ definition, manifest }, region: Box, seed: number) {
  const random = randomStream(seed);
  const box = region.grow(Math.max(0, ...manifest.inputs.flatMap(({ below, above }) => [...below, ...above])));
  const names = definition.inputs.flatMap((source) => source.names);
  const read = recordOf(names, () => new Array3(box));
  box.forEachCell((i, j, k) => {
    const gas = gasAt(i, j, k, random);
    for (const name of names) read[name].set(i, j, k, gas[name] ?? random.uniform(-1, 1));
  });
  const gathered = manifest.grids.flatMap((grid) => (grid.use === "gather" ? grid.names : []));
  const grid = names.includes("i") ? region.grow(1) : GRID;
  const randomValues = () => Float64Array.from({ length: grid.numPoints }, () => random.uniform(-1, 1));
  const gatherFrom = recordOf(gathered, () => new Array3(grid, randomValues()));
  return {
    read,
    gatherFrom,
    uniforms: recordOf(definition.uniforms.names, (name) => UNIFORMS[name] ?? random.uniform(0.5, 1.5)),
  };
}

function outputsFor(kernel, region: Box) {
  const { cells, faces } = outputNames(kernel);
  return {
    write: recordOf(cells, () => new Array3(region)),
    writeFaces: faces.map((names, axis) => recordOf(names, () => new Array3(facesOf(region, axis)))),
    storeTo: recordOf(Object.keys(kernel.definition.stores ?? {}), () => new Array3(region.refine(2))),
    scatterTo: recordOf(Object.keys(kernel.definition.scatters ?? {}), () => ({
      box: GRID,
      data: new Float64Array(2 * GRID.numPoints),
    })),
  };
}

const arraysOf = ({ write, writeFaces, scatterTo, storeTo }): Array3[] =>
  [write, ...writeFaces, scatterTo, storeTo].flatMap(Object.values);
const differing = (found: Array3[], expected: Array3[]): number[] =>
  found.map(({ data }, n) => data.filter((value, at) => !Object.is(value, expected[n].data[at])).length);

test("the search finds the kernels", () => {
  const names = kernels.map(({ definition }) => definition.name);
  expect(names).toEqual(
    expect.arrayContaining(["parabolic-godunov", "cooling", "deposit", "kick-drift", "field-sum", "refine"]),
  );
});

describe.each(kernels.map((kernel) => [kernel.definition.name, kernel]))("%s", (_, kernel) => {
  // The longest tiles are tried with random formulas.
  const tile = kernel.manifest.tile.map((cells) => Math.min(cells, 64));
  const regionOf = (size: number[]): Box => Box.ofSize(size).shift([-3, 2, -1]);
  /** Odd, and more than one tile long. */
  const across = (axis: number): Box => regionOf([3, 1, 2].with(axis, (tile[axis] + 2) | 1));

  test("gives the same bits in each back end as in plain TypeScript", () => {
    for (const [seed, region] of [across(0), across(1), across(2), regionOf([1, 1, 1])].entries()) {
      const inputs = inputsFor(kernel, region, seed + 1);
      const expected = outputsFor(kernel, region);
      runScalar(kernel, region, { ...inputs, ...expected });
      for (const compiled of backEndsOf(kernel)) {
        const found = outputsFor(kernel, region);
        compiled.run(region, { ...inputs, ...found });
        expect(arraysOf(found).every(({ data }) => data.every(Number.isFinite))).toBe(true);
        expect(largest(differing(arraysOf(found), arraysOf(expected)))).toBe(0);
      }
    }
  });

  test.runIf(IS_FULL)("gives a cell the same bits whichever cells share its vector and its tile", () => {
    const region = regionOf([tile[0] + 7, tile[1] + 3, 3]);
    const inputs = inputsFor(kernel, region, 7);
    const [whole, pieces] = [outputsFor(kernel, region), outputsFor(kernel, region)];
    kernel.run(region, { ...inputs, ...whole });
    for (let i = region.lo[0], width = 1; i <= region.hi[0]; i += width++) {
      kernel.run(region.withRange(0, i, Math.min(i + width - 1, region.hi[0])), { ...inputs, ...pieces });
    }
    expect(largest(differing(arraysOf(pieces), arraysOf(whole)))).toBe(0);
  });

  test("reduces the values that it would have stored", () => {
    const region = across(0);
    const inputs = inputsFor(kernel, region, 8);
    const { write, scatterTo, storeTo } = outputsFor(kernel, region);
    kernel.run(region, { ...inputs, write, scatterTo, storeTo });
    const types = { sum: ExactSum, min: Minimum, max: Maximum };
    const newTotal = (name: string) => new types[kernel.definition.reductions?.[name] ?? "max"]();
    for (const compiled of backEndsOf(kernel)) {
      const totals = recordOf(Object.keys(write), newTotal);
      compiled.run(region, { ...inputs, write: totals, scatterTo, storeTo });
      for (const [name, { data }] of Object.entries(write)) {
        const expected = newTotal(name);
        expected.addAll(data, 0, data.length);
        expect(totals[name].value, name).toBe(expected.value);
      }
    }
  });

  test("ends when its input is NaN, and does not hide that", () => {
    const region = regionOf([5, 1, 1]);
    const [inputs, outputs] = [inputsFor(kernel, region, 9), outputsFor(kernel, region)];
    for (const array of Object.values(inputs.read)) array.fill(Number.NaN);
    const run = () => kernel.run(region, { ...inputs, ...outputs });
    const { name, uniforms } = kernel.definition;
    // A particle at NaN is in no box, so the kernels that ask for its own cell go on.
    if (kernel.manifest.grids.length > 0 && !uniforms.names.includes("lo_x")) {
      expect(run).toThrow(OutsideGridError);
      return;
    }
    run();
    const sign = name === "own-place" ? -1 : Number.NaN;
    expect(arraysOf(outputs).some(({ data }) => data.every((value) => Object.is(value, sign)))).toBe(true);
  });
});
