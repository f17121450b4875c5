import { Communicator } from "boxcar-amr";
import { fragmentHistograms } from "boxcar-amr/fragments";
import { findHalos } from "boxcar-amr/reeber";
import { expect, test } from "vitest";
import { componentsOf } from "#analysis/extracts/index";
import { snapshotOf, uniform } from "../../support/hierarchy.js";
import { figure, relativeError, sum } from "../../support/numbers.js";
import { IS_LONG } from "../../support/optional.js";
import { extract } from "./programs.js";
import { FLAWLESS, flawsOf, offsetsFrom, sampled, thickCases } from "./support.js";

const fragmentsOf = (given, options) =>
  extract(Communicator.solo(), { call: "fragments", given, options: { absolute: true, ...options } }).fragments;

const near = (values, digits) => values.map((value) => expect.closeTo(value, digits));

const LONG_AXIS = [2 / 3, 2 / 3, -1 / 3];

/** Each has its centre, its exact volume and area, and roughly the depth of a point, given from that centre. */
const SHAPES = {
  ball: {
    center: [0.02, 0.97, 0.25],
    volume: (4 / 3) * Math.PI * 0.15 ** 3,
    area: 4 * Math.PI * 0.15 ** 2,
    euler: 2,
    depth: (x, y, z) => 0.15 - Math.hypot(x, y, z),
  },
  // A hollow whose outer surface lies mostly before a periodic face, and whose inner one lies mostly beyond it.
  hollow: {
    center: [0.97, 0.45, 0.72],
    volume: (4 / 3) * Math.PI * (0.22 ** 3 - 0.08 ** 3),
    area: 4 * Math.PI * (0.22 ** 2 + 0.08 ** 2),
    euler: 4,
    depth: (x, y, z) => Math.min(0.22 - Math.hypot(x, y, z), Math.hypot(x - 0.1, y, z) - 0.08),
  },
  ring: {
    center: [0.5, 0.5, 0.12],
    volume: 2 * Math.PI ** 2 * 0.2 * 0.08 ** 2,
    area: 4 * Math.PI ** 2 * 0.2 * 0.08,
    euler: 0,
    depth: (x, y, z) => 0.08 - Math.hypot(Math.hypot(x, y) - 0.2, z),
  },
  // A prolate spheroid of eccentricity sqrt(8) / 3.
  needle: {
    center: [0.5, 0.85, 0.6],
    volume: (4 / 3) * Math.PI * 0.24 * 0.08 ** 2,
    area: 2 * Math.PI * 0.08 ** 2 * (1 + (9 / Math.sqrt(8)) * Math.asin(Math.sqrt(8) / 3)),
    euler: 2,
    depth(...offset) {
      const along = sum(offset.map((part, axis) => part * LONG_AXIS[axis]));
      return 0.08 - Math.sqrt(Math.hypot(...offset) ** 2 - (8 / 9) * along ** 2);
    },
  },
};

test("known shapes, across levels and periodic faces, have their counts and properties", () => {
  const shapes = Object.values(SHAPES);
  const value = (...point) => 10 + Math.max(...shapes.map(({ center, depth }) => depth(...offsetsFrom(center, point))));
  const given = sampled(48, value, [{ ratio: 2, lo: [0.375, 0.625, 0], hi: [0.625, 1, 0.625] }]);
  const found = fragmentsOf(given, { threshold: 10, velocity: ["square", "y", "z"] });
  expect(found).toHaveLength(4);
  const [hollow, ring, ball, needle] = found;
  for (const [name, fragment] of Object.entries({ hollow, ring, ball, needle })) {
    const { volume, area, euler } = SHAPES[name];
    expect(flawsOf(fragment.surface)).toEqual(FLAWLESS);
    expect(fragment.euler).toBe(euler);
    const errors = [fragment.volume / volume, fragment.enclosedVolume / volume, fragment.area / area].map((ratio) =>
      Math.abs(ratio - 1),
    );
    expect(Math.max(...figure(name, errors))).toBeLessThan(0.03);
  }
  expect(ball.center).toEqual(near(SHAPES.ball.center, 2.5));
  // The steps of its cells add h^2 / 12 to the variance R^2 / 5.
  expect([ball.sphericity, ball.fill]).toEqual(near([1, (1 + 5 / 12 / (48 * 0.15) ** 2) ** -1.5], 2));
  expect(ball.semiAxes).toEqual(near([0.15, 0.15, 0.15], 2.4));
  expect(needle.semiAxes).toEqual(near([0.24, 0.08, 0.08], 2.2));
  expect(needle.longAxis).toEqual(near(LONG_AXIS, 1.5));
  expect(needle.velocity[2]).toBeCloseTo(needle.center[2], 12);
  // A torus has variances of R^2 / 2 + 3 r^2 / 8 in its plane, and r^2 / 4 across it, to which the steps add.
  const [wide, thin] = [0.2 ** 2 / 2 + (3 * 0.08 ** 2) / 8, 0.08 ** 2 / 4].map((variance) =>
    Math.sqrt(5 * (variance + 1 / 48 ** 2 / 12)),
  );
  expect(ring.semiAxes).toEqual(near([wide, wide, thin], 2.4));
  expect(relativeError(ring.fill, SHAPES.ring.volume / ((4 / 3) * Math.PI * wide * wide * thin))).toBeLessThan(0.02);
  const xs = hollow.surface.points.filter((_, n) => n % 3 === 0);
  expect([Math.min(...xs), Math.max(...xs)]).toEqual(near([0.75, 1.19], 2));
});

test("a block has its exact mass, centre of mass, velocity and axes", () => {
  const isInBlock = (i, j, k) => i >= 2 && i < 8 && j >= 1 && j < 3 && k === 4;
  const given = uniform([10, 6, 7], (i, j, k) => (isInBlock(i, j, k) ? (i < 5 ? 2 : 6) : 0), { hi: [5, 3, 3.5] });
  const [block, ...others] = fragmentsOf(given, { threshold: 1, velocity: ["density", "y", "z"] });
  expect(others).toEqual([]);
  expect(block).toMatchObject({ cells: 12, volume: 1.5, mass: 6, center: [2.875, 1, 2.25], velocity: [5, 1, 2.25] });
  expect(block.semiAxes).toEqual(
    near(
      [3, 1, 0.5].map((side) => side * Math.sqrt(5 / 12)),
      14,
    ),
  );
  expect(block.longAxis).toEqual([1, 0, 0]);
});

test("a rod round the domain has a closed surface and no shape; between walls it has both", () => {
  const rod = uniform([6, 5, 5], (_, j, k) => Number(j === 2 && k === 2));
  const [wound] = fragmentsOf(rod, { threshold: 0.5 });
  expect(wound).toMatchObject({ winds: true, euler: 0, center: [Number.NaN, 2.5, 2.5], sphericity: Number.NaN });
  expect(wound.area).toBeCloseTo(6 * 4 * Math.SQRT1_2, 12);
  expect(fragmentsOf(rod, { threshold: 0.5, periodic: false })).toMatchObject([
    { winds: false, euler: 2, center: [3, 2.5, 2.5] },
  ]);
});

test("on random hierarchies the fragments are Reeber's halos, and each has a closed surface of its own", () => {
  let simple = 0;
  for (const { options, ...given } of thickCases(31, IS_LONG ? 1000 : 40)) {
    const { periodic, minCells } = options;
    const { halos } = findHalos(snapshotOf(Communicator.solo(), given), {
      boundary: 2,
      absolute: true,
      periodic,
      minCells,
    });
    const fragments = fragmentsOf(given, { threshold: 2, periodic, minCells });
    const brief = ({ id, cells, mass, winds }) => ({ id, cells, mass, winds });
    expect(fragments.map(brief)).toEqual(halos.map(brief));
    for (const { surface, cells, euler, winds } of fragments) {
      expect(flawsOf(surface, (vertex) => surface.original?.[vertex] ?? vertex)).toEqual(FLAWLESS);
      // It takes more cells than this to enclose a hollow, so a second surface would be another fragment's.
      if (cells > 5 || winds) continue;
      expect([new Set(componentsOf(surface)).size, euler <= 2]).toEqual([1, true]);
      simple++;
    }
  }
  expect(simple).toBeGreaterThan(50);
});

test("histograms have fixed edges, and a value on an edge goes above it", () => {
  const fragments = [1, 9.99, 10, 1000, 0].map((mass) => ({
    mass,
    volume: 1,
    area: 1,
    speed: Number.NaN,
    sphericity: 0.85,
  }));
  expect(fragmentHistograms(fragments, 1)).toMatchObject({
    mass: { edges: [1, 10, 100, 1000, 10000], counts: [2, 1, 0, 1] },
    speed: { edges: [], counts: [] },
    sphericity: { edges: [0.85, 0.9], counts: [5] },
  });
});
