import { Communicator } from "boxcar-amr";
import { expect, test } from "vitest";
import { randomFrom, uniform } from "../../support/hierarchy.js";
import { figure, largest } from "../../support/numbers.js";
import { IS_LONG } from "../../support/optional.js";
import { extract } from "./programs.js";
import { CENTER, depth, FLAWLESS, flawsOf, LEVELS, RADIUS, sampled, thickCases } from "./support.js";

const run = (job) => extract(Communicator.solo(), job);
const surfaceOf = (given, options) => run({ call: "contour", given, options }).surfaces[0];
const pointsOf = ({ points, values }) => Array.from(values, (_, n) => [...points.subarray(3 * n, 3 * n + 3)]);

test("a sphere across levels and a periodic face is closed, and converges in area and volume", () => {
  const errors = (IS_LONG ? [16, 32, 64, 128] : [16, 32, 64]).map((side) => {
    const surface = surfaceOf(sampled(side, depth, LEVELS), { isovalue: 0 });
    expect(flawsOf(surface)).toEqual(FLAWLESS);
    expect(surface.values.length - surface.triangles.length / 6).toBe(2);
    // It is in one piece round its centre, beyond the face.
    const radii = pointsOf(surface).map((point) => Math.hypot(...point.map((x, axis) => x - CENTER[axis])));
    expect(largest(radii.map((radius) => Math.abs(radius - RADIUS)))).toBeLessThan(2 / side ** 2);
    return [surface.area / (4 * Math.PI * RADIUS ** 2), surface.volume / ((4 / 3) * Math.PI * RADIUS ** 3)].map(
      (ratio) => Math.abs(ratio - 1),
    );
  });
  figure("errors of area and volume", errors);
  for (let n = 1; n < errors.length; n++) {
    for (const which of [0, 1]) expect(errors[n - 1][which] / errors[n][which]).toBeGreaterThan(3.5);
  }
  expect(largest(errors[2])).toBeLessThan(2e-3);
});

const randomJobs = (seed, count) =>
  thickCases(seed, count).map(({ options, ...given }) => ({
    call: "contour",
    given,
    options: { isovalue: 2, closed: true, periodic: options.periodic, color: "x" },
  }));

test("random fields on random hierarchies give closed, oriented manifolds", () => {
  const kinds = new Set();
  for (const job of randomJobs(7, IS_LONG ? 3000 : 80)) {
    const [surface] = run(job).surfaces;
    expect(flawsOf(surface, (vertex) => surface.original?.[vertex] ?? vertex)).toEqual(FLAWLESS);
    expect(surface.volume === null).toBe(surface.original !== undefined);
    kinds.add(`${job.given.levels.length} ${surface.volume === null}`);
  }
  expect(kinds.size).toBe(6);
});

test("noise is watertight across tiles, and a vertex's periodic images lie whole periods from it", () => {
  const random = randomFrom(3);
  const surface = surfaceOf(uniform([35, 34, 5], random, { maxGridSize: 16 }), { isovalue: 0.5 });
  expect(flawsOf(surface, (vertex) => surface.original[vertex])).toEqual(FLAWLESS);
  const points = pointsOf(surface);
  const turns = points.flatMap((point, n) =>
    point.map((x, a) => (x - points[surface.original[n]][a]) / [35, 34, 5][a]),
  );
  expect(largest(turns.map((turn) => Math.abs(turn - Math.round(turn))))).toBeLessThan(1e-12);
  expect(turns.some((turn) => Math.abs(turn) > 0.5)).toBe(true);
});

test("a linear field gives a plane on any levels, and a linear colour is exact on it", () => {
  const walls = { periodic: [false, false, false] };
  const given = sampled(
    16,
    (x, y, z) => x + 0.5 * y - 0.25 * z,
    [{ ratio: 4, lo: [0.25, 0.25, 0.25], hi: [0.75, 0.5, 0.625] }],
    walls,
  );
  const surface = surfaceOf(given, { isovalue: 0.601, color: "y" });
  const inner = [...pointsOf(surface).entries()].filter(([, point]) => point.every((x) => x > 0.04 && x < 0.96));
  expect(inner.length).toBeGreaterThan(500);
  expect(largest(inner.map(([, [x, y, z]]) => Math.abs(x + 0.5 * y - 0.25 * z - 0.601)))).toBeLessThan(1e-14);
  expect(largest(inner.map(([n, point]) => Math.abs(surface.values[n] - point[1])))).toBeLessThan(1e-14);
});

test("at a wall a surface ends, unless it is to be closed", () => {
  const walls = { periodic: [false, false, false] };
  const sheet = surfaceOf(
    sampled(8, (x) => x, [], walls),
    { isovalue: 0.4 },
  );
  expect([sheet.area, sheet.volume]).toEqual([expect.closeTo(1, 14), null]);
  const dome = sampled(40, (x, y, z) => RADIUS - Math.hypot(x, y - 0.5, z - 0.5), [], walls);
  const closed = surfaceOf(dome, { isovalue: 0, closed: true });
  expect(flawsOf(closed)).toEqual(FLAWLESS);
  expect(closed.volume / ((2 / 3) * Math.PI * RADIUS ** 3)).toBeCloseTo(1, 1.6);
  expect(surfaceOf(dome, { isovalue: 0 }).area / (2 * Math.PI * RADIUS ** 2)).toBeCloseTo(1, 2);
});

test("a few boxes of a vast domain are closed where their cells end", () => {
  const region = [Array(3).fill(4090), Array(3).fill(4095)];
  const levels = [
    { domain: [[0, 0, 0], Array(3).fill(4095)], regions: [region], values: [new Float64Array(216).fill(1)] },
  ];
  const surface = surfaceOf({ levels, maxGridSize: 4 }, { isovalue: 0.5 });
  expect(flawsOf(surface)).toEqual(FLAWLESS);
  // A cube of side 6, less a prism from each edge and the rest of each corner.
  expect(surface.volume).toBeCloseTo(216 - (12 * 5) / 8 - 8 * (1 / 8 - 1 / 48), 9);
});

test("isovalues may be multiples of the mean, and by default lie between it and the maximum", () => {
  const spike = uniform([4, 4, 4], (i, j, k) => (i + j + k === 0 ? 65 : 1));
  expect(surfaceOf(spike, { isovalue: 3, relative: true }).isovalue).toBe(6);
  expect(surfaceOf(spike, {}).isovalue).toBeCloseTo(Math.sqrt(130), 13);
  expect(() =>
    surfaceOf(
      uniform([2, 2, 2], () => 0),
      { isovalue: 3, relative: true },
    ),
  ).toThrow("the mean of density is 0");
  expect(() =>
    surfaceOf(
      uniform([2, 2, 2], (i) => 1 / i),
      {},
    ),
  ).toThrow("Infinity in cell (0, 0, 0); a contour needs");
});
