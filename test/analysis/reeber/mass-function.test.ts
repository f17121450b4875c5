import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { massFunction } from "#analysis/reeber/index";
import { poissonInterval } from "#analysis/reeber/mass-function/poisson";
import { Communicator } from "#src/comm/index";
import { linearSpectrum } from "#src/physics/index";
import { randomFrom, uniform } from "../../support/hierarchy.js";
import { filesUnder, scratchFolder } from "../../support/process.js";
import { onRanks } from "../../support/ranks.js";
import { runTasks } from "./task-programs.js";

const programs = new URL("task-programs.js", import.meta.url);
const alone = (...jobs) => runTasks(Communicator.solo(), { jobs });

const cosmology = { omegaMatter: 1, omegaBaryon: 0.05, omegaRadiation: 0, h: 0.5 };
const primordial = { sigma8: 0.6, spectralIndex: 1 };
const MEAN = 6.9e10;
const thresholds = { boundary: 1, peak: 1, boundaryValue: MEAN, peakValue: MEAN, absolute: false };
const conventions = {
  field: "f",
  mean: MEAN,
  periodic: [true, true, true],
  connectivity: 14,
  minCells: 1,
  ...thresholds,
};

const of = (masses, options, attributes = { cosmology, scaleFactor: 0.5 }) =>
  massFunction(
    { conventions, halos: masses.map((mass) => ({ mass })) },
    { geometry: { lengths: [2, 5, 10] }, attributes },
    options,
  );

test("halos are counted in [low, high), per volume and decade", () => {
  const { bins, conventions } = of([1e12, 1e10, 9.99e10, 3e10, 0, -5], { binsPerDecade: 1 });
  expect(bins).toMatchObject([
    { low: 1e10, high: 1e11, count: 3, abundance: 0.03, cumulative: 0.04, fit: null },
    { low: 1e11, high: 1e12, count: 0, abundance: 0, lower: 0, cumulative: 0.01 },
    { low: 1e12, high: 1e13, count: 1, abundance: 0.01, cumulative: 0.01 },
  ]);
  expect(conventions).toMatchObject({ unbinned: 2, volume: 100, fit: null });
  // None is seen with a chance of exp(-mean).
  expect(of([2], { binsPerDecade: 4 }).bins).toMatchObject([
    { abundance: 0.04, lower: expect.closeTo(-0.04 * Math.log(0.8413447), 8) },
  ]);
  expect(of([], primordial).bins).toEqual([]);
});

test.each([1, 2, 10, 170, 498, 499, 500, 1000, 1087, 50_000])("the interval for %i has tails of 15.87%", (count) => {
  const chanceUpTo = (most, mean) => {
    let [logTerm, sum] = [-mean, Math.exp(-mean)];
    for (let n = 1; n <= most; n++) {
      logTerm += Math.log(mean / n);
      sum += Math.exp(logTerm);
    }
    return sum;
  };
  const [lower, upper] = poissonInterval(count);
  expect(1 - chanceUpTo(count - 1, lower)).toBeCloseTo(0.158655254, 7);
  expect(chanceUpTo(count, upper)).toBeCloseTo(0.158655254, 7);
});

test("stdlib's quantile uses no function whose bits change with the machine", () => {
  const require = createRequire(import.meta.url);
  require("@stdlib/stats-base-dists-gamma-quantile");
  const files = Object.keys(require.cache).filter((file) => file.includes("@stdlib"));
  const code = files.map((file) => readFileSync(file, "utf8").replace(/\/\*[\s\S]*?\*\/|\/\/.*/g, "")).join("\n");
  expect(new Set(code.match(/Math\.\w+|\*\*/g))).toEqual(
    new Set(["abs", "ceil", "floor", "round", "sqrt"].map((name) => `Math.${name}`)),
  );
});

test("the fit is Watson's formula, integrated over each bin by brute force", () => {
  const power = linearSpectrum(cosmology, primordial);
  const waves = Array.from({ length: 6000 }, (_, n) => Math.exp(-9 + n / 300)).map((k) => [k, k ** 3 * power(k)]);
  // With matter alone, contrasts grow as the scale factor.
  const sigmaOf = (mass) => {
    const radius = Math.cbrt((3 * mass) / (4 * Math.PI * MEAN));
    const window = (x) => (3 * (Math.sin(x) - x * Math.cos(x))) / x ** 3;
    return (
      (0.5 * Math.sqrt(waves.reduce((sum, [k, weight]) => sum + weight * window(k * radius) ** 2, 0) / 300 / 2)) /
      Math.PI
    );
  };
  const { bins } = of([2e10, 5e14], { ...primordial, binsPerDecade: 1 });
  expect(bins).toHaveLength(5);
  for (const { low, fit, sigma } of bins) {
    const sigmas = Array.from({ length: 201 }, (_, n) => sigmaOf(low * 10 ** (n / 200)));
    let expected = 0;
    for (let n = 1; n < 200; n += 2) {
      const f = 0.282 * ((1.406 / sigmas[n]) ** 2.163 + 1) * Math.exp(-1.21 / sigmas[n] ** 2);
      expected += ((f * MEAN) / (low * 10 ** (n / 200))) * Math.log(sigmas[n - 1] / sigmas[n + 1]);
    }
    expect(Math.abs(fit / expected - 1)).toBeLessThan(2e-3);
    expect(sigma / sigmas[100]).toBeCloseTo(1, 4);
  }
});

test("what the fit lacks is named with its flag, and options can supply it", () => {
  expect(() => of([1e12], { sigma8: 0.6 })).toThrow(/needs spectralIndex, .*--spectral-index/);
  expect(() => of([1e12], primordial, {})).toThrow(/--redshift, --omega-matter, --omega-baryon, --hubble/);
  expect(() => of([1e12], { ...primordial, omegaMatter: 0.01 })).toThrow(/omegaBaryon, 0.05, is more than/);
  const supplied = { ...primordial, redshift: 1, omegaMatter: 1, omegaBaryon: 0.05, hubble: 0.5 };
  expect(of([1e12], supplied, {})).toEqual(of([1e12], primordial));
});

test("the task writes the same from its own halos on 3 ranks as from a halos task's table", async () => {
  const random = randomFrom(5);
  const attributes = { cosmology, scaleFactor: 0.5, units: { length: "Mpc" } };
  const given = uniform([24, 24, 24], () => 1e9 * Math.exp(12 * random() ** 8), { attributes, unit: "solMass / Mpc3" });
  const [used, own, borrowed, listed] = Array.from({ length: 4 }, scratchFolder);
  const [search, fromTask] = [{ boundary: 5 }, { halos: "finder", ...primordial }];
  const type = "mass-function";
  await onRanks(3, programs, "runTasks", {
    jobs: [{ type, given, options: { ...search, ...primordial }, folder: own }],
  });
  const [, catalog, { bins }, ...refusals] = alone(
    { type: "halos", given, options: { boundary: [5, 6] }, folder: listed },
    { type: "halos", given, options: search, folder: used },
    { type, given, options: fromTask, used, folder: borrowed },
    { type, given, options: { ...fromTask, ...search }, used },
    { type, given, options: fromTask, used: listed },
  );
  expect(catalog.halos.length).toBeGreaterThan(100);
  expect(bins.reduce((sum, { count }) => sum + count, 0)).toBe(catalog.halos.length);
  expect(filesUnder(borrowed)).toEqual(filesUnder(own));
  expect(readFileSync(join(own, "mass-function.svg"), "utf8")).toMatch(/at z = 1[\s\S]*M \[M☉\][\s\S]*Watson/);
  expect(refusals).toEqual([
    expect.stringMatching(/give boundary to that task/),
    expect.stringMatching(/the task finder wrote no/),
  ]);
});
