// Random formulas, compiled for each back end that this machine can run, against the same source run as JavaScript.
import { expect, test } from "vitest";
import { Array3, Box } from "#src/amr/index";
import { reachableFrom } from "#src/kernel/compiler/expression";
import { OPERATORS } from "#src/kernel/compiler/operators";
import { compileKernel, Kernel, recordOf, traceKernel } from "#src/kernel/index";
import { REDUCTIONS } from "#src/kernel/runtime/reductions";
import { randomStream } from "../support/numbers.js";
import { IS_FULL, IS_LONG } from "../support/optional.js";
import { facesOf, outputNames, runScalar, usableBackends } from "../support/scalar-kernel.js";
import { choicesFrom, GRID, INPUTS, randomKernel, SPECIAL_VALUES, UNIFORMS } from "./random-formula.js";

const FORMULAS = IS_LONG ? 2000 : IS_FULL ? 150 : 50;
/** Fills every place that a kernel must not write. */
const UNTOUCHED = -987.654;

/** Mostly ordinary numbers, with whole ones so that comparisons tie. */
function valuesFrom({ chance, oneOf, between }, uniform) {
  return () => (chance(0.04) ? oneOf(SPECIAL_VALUES) : chance(0.3) ? between(-2, 5) : uniform(-3, 6));
}

/** A field without end, which makes each value when it is first asked for. */
function endlessField(nextValue) {
  const values = new Map();
  const get = (i: number, j: number, k: number): number => {
    const key = i + 1024 * (j + 1024 * k);
    return values.get(key) ?? values.set(key, nextValue()).get(key);
  };
  return { get };
}

/** Each array has strides of its own, and some have no cell to spare. */
function arrayOver(box: Box, { between }, field?): Array3 {
  const wider = new Box(
    box.lo.map((index) => index - between(0, 1) * between(0, 3)),
    box.hi.map((index) => index + between(0, 1) * between(0, 3)),
  );
  const array = new Array3(wider);
  array.fill(UNTOUCHED);
  if (field) box.forEachCell((i, j, k) => array.set(i, j, k, field.get(i, j, k)));
  return array;
}

const reached = (region: Box, { below, above }): Box =>
  new Box(
    region.lo.map((index, axis) => index - below[axis]),
    region.hi.map((index, axis) => index + above[axis]),
  );

/** The first cell at which an array is not `expected` within `box`, or has been touched outside it. */
function firstDifference(found: Array3, box: Box, expected: Array3): string | undefined {
  let difference: string | undefined;
  found.box.forEachCell((i, j, k) => {
    const wanted = box.containsPoint(i, j, k) ? expected.get(i, j, k) : UNTOUCHED;
    if (!Object.is(found.get(i, j, k), wanted))
      difference ??= `(${i}, ${j}, ${k}): ${found.get(i, j, k)}, not ${wanted}`;
  });
  return difference;
}

/** Gives the graph, and the values that every back end has matched. */
function tryFormula(seed: number) {
  const { uniform } = randomStream(seed);
  const choices = choicesFrom(uniform);
  const { between, chance, oneOf } = choices;
  const { source, definition } = randomKernel(choices);
  const region = Box.ofSize([between(1, oneOf([9, 21, 40])), between(1, 3), between(1, 3)]).shift([
    -4,
    1,
    between(-3, 3),
  ]);
  const nextValue = valuesFrom(choices, uniform);
  const fields = recordOf(INPUTS, () => endlessField(nextValue));
  const uniforms = recordOf(UNIFORMS, nextValue);

  const { cells, faces } = outputNames({ definition });
  const names = [cells, ...faces];
  const boxes = names.map((_, n) => (n === 0 ? region : facesOf(region, n - 1)));
  const expected = names.map((some, n) => recordOf(some, () => new Array3(boxes[n])));
  const grid = new Box(GRID.lo, GRID.hi);
  const gatherFrom = recordOf(["g", "h"], () => new Array3(grid, new Float64Array(grid.numPoints).map(nextValue)));
  const emptySums = () => ({ sums: { box: grid, data: new Float64Array(2 * grid.numPoints) } });
  const expectedSums = emptySums();
  const callOf = (read, [write, ...writeFaces], scatterTo) => ({
    uniforms,
    read,
    write,
    writeFaces,
    gatherFrom,
    scatterTo,
  });
  runScalar({ definition }, region, callOf(fields, expected, expectedSums));

  const graph = traceKernel(definition);
  for (const backend of usableBackends()) {
    const { manifest, code } = compileKernel(graph, backend);
    const stored = { manifest: JSON.parse(JSON.stringify(manifest)), code };
    const read = Object.fromEntries(
      manifest.inputs
        .filter(({ name }) => name in fields)
        .map((port) => [port.name, arrayOver(reached(region, port), choices, fields[port.name])]),
    );
    const reductions = Object.fromEntries(manifest.reductions.map(({ name, kind }) => [name, new REDUCTIONS[kind]()]));
    const taken = names.map((some) => some.filter((name) => !(name in reductions) && chance(0.85)));
    const found = taken.map((some, n) => recordOf(some, () => arrayOver(boxes[n], choices)));
    if (read.here && taken[0].length > 0 && chance(0.6)) found[0][oneOf(taken[0])] = read.here;

    const kernel = new Kernel(definition, { backend, compile: () => stored });
    const sums = emptySums();
    kernel.run(region, callOf(read, found.with(0, { ...found[0], ...reductions }), sums));
    const differences = taken.flatMap((some, n) =>
      some.flatMap((name) => firstDifference(found[n][name], boxes[n], expected[n][name])?.concat(` in ${name}`) ?? []),
    );
    const trial = `${backend.name} with seed ${seed}:\n${source}\n`;
    expect(differences, trial).toEqual([]);
    expect(sums.sums.data, trial).toEqual(expectedSums.sums.data);
    for (const { name, kind } of manifest.reductions) {
      const whole = new REDUCTIONS[kind]();
      whole.addAll(expected[0][name].data, 0, region.numPoints);
      expect(reductions[name].value, `${kind} of ${name} in ${trial}`).toBe(whole.value);
    }
  }
  return { graph, values: expected.flatMap(Object.values).flatMap(({ data }) => [...data]) };
}

test("random formulas have the same bits in every back end as in JavaScript", { timeout: 600_000 }, () => {
  const trials = Array.from({ length: FORMULAS }, (_, n) => tryFormula(n + 1));

  // The trials mean little unless they reach every operator, and give more than NaN.
  const results = trials.flatMap(({ graph }) => graph.passes.flatMap((pass) => [...pass.results.values()]));
  const varying = [...reachableFrom(results)].filter(({ uniform }) => !uniform);
  const used = new Set(varying.map(({ node }) => (node.kind === "operator" ? node.name : node.kind)));
  expect([...used]).toEqual(expect.arrayContaining([...Object.keys(OPERATORS), "column", "element", "result"]));
  expect(varying.some(({ loops }) => loops.length > 1)).toBe(true);
  const values = trials.flatMap((trial) => trial.values);
  expect(values.filter((value) => Number.isFinite(value) && !Number.isInteger(value)).length).toBeGreaterThan(
    values.length / 4,
  );
  for (const special of [Number.NaN, Infinity, -Infinity, -0])
    expect(values.some((value) => Object.is(value, special))).toBe(true);
  expect(values.some((value) => value !== 0 && Math.abs(value) < 2e-308)).toBe(true);
});
