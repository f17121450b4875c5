import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Box, checkGrids, Geometry } from "#src/amr/index";
import { onRanks, RANK_COUNTS } from "../../support/ranks.js";

const programs = new URL("programs.js", import.meta.url);
const between = (min, max) => fc.integer({ min, max });

describe("Berger-Rigoutsos clustering", () => {
  const tag = fc.tuple(between(-4, 19), between(0, 11), between(0, 7));
  const tags = fc.uniqueArray(tag, { selector: String, maxLength: 400, size: "max" });
  const cases = fc.sample(fc.record({ tags, efficiency: fc.constantFrom(0.1, 0.7, 1) }), { seed: 3, numRuns: 20 });

  test("holds each tag once in boxes that are full enough, the same on any ranks", async () => {
    const [serial] = await onRanks(1, programs, "clusters", cases);
    cases.forEach(({ tags, efficiency }, n) => {
      const boxes = serial[n].map(([lo, hi]) => new Box(lo, hi));
      const counts = boxes.map((box) => tags.filter((cell) => box.containsPoint(...cell)).length);
      expect(tags.every((cell) => boxes.filter((box) => box.containsPoint(...cell)).length === 1)).toBe(true);
      expect(boxes.every((box, index) => counts[index] >= efficiency * box.numPoints)).toBe(true);
    });
    for (const ranks of RANK_COUNTS.slice(1))
      expect(await onRanks(ranks, programs, "clusters", cases)).toEqual(Array(ranks).fill(serial));
  });

  test("cuts an L at its inner corner", async () => {
    const tags = [];
    Box.ofSize([12, 12, 1]).forEachCell((i, j, k) => (i < 3 || j < 3) && tags.push([i, j, k]));
    const [[boxes]] = await onRanks(1, programs, "clusters", [{ tags, efficiency: 0.9 }]);
    expect(boxes.map(([lo, hi]) => new Box(lo, hi).numPoints).sort()).toEqual([27, 36]);
  });
});

test("regridding keeps levels nested and blocked, over regions that do not depend on the ranks", async () => {
  const fraction = between(0, 100).map((n) => n / 100);
  const ball = fc.record({
    at: fc.tuple(fraction, fraction, fraction),
    speed: fraction,
    radius: between(10, 22).map((n) => n / 100),
  });
  const options = fc.record({
    balls: fc.array(ball, { minLength: 1, maxLength: 2 }),
    periodic: fc.tuple(fc.boolean(), fc.boolean(), fc.boolean()),
    blockingFactor: fc.constantFrom(2, 4),
    maxGridSize: fc.constantFrom(16, 32),
    nErrorBuf: between(0, 1),
    subcycling: fc.constantFrom("None", [2]),
  });
  const ratios = [
    [2, 2, 2],
    [4, 2],
    [2, 4],
  ];
  const cases = fc
    .sample(options, { seed: 5, numRuns: 9, unbiased: true })
    .map((one, n) => ({ ...one, refRatio: ratios[n % 3], maxLevel: ratios[n % 3].length }));
  const [serial] = await onRanks(1, programs, "followBalls", cases);
  expect(Math.max(...serial.flat().map((levels) => levels.length))).toBe(3);
  for (const ranks of RANK_COUNTS.slice(1))
    expect((await onRanks(ranks, programs, "followBalls", cases))[0]).toEqual(serial);
});

test.each(RANK_COUNTS.slice(1))("boxes are shared among %i ranks by their cost", async (ranks) => {
  const loads = await onRanks(ranks, programs, "balanceByWork");
  // The eight costly boxes hold over half of the work, and an even count of boxes would give them all to one rank.
  expect(Math.max(...loads) / (loads.reduce((a, b) => a + b) / ranks)).toBeLessThan(1.1);
});

describe("grids that cannot be built are refused with values that work", () => {
  const geometry = new Geometry(Box.ofSize([36, 32, 32]));
  test.each([
    [
      { blockingFactor: 8 },
      /blocking_factor: it does not divide level 0's 36 x 32 x 32 cells; use 4, or amr.n_cell = 40 32 32/,
    ],
    [{ blockingFactor: 6 }, /power of two; use 4/],
    [{ blockingFactor: 4, maxGridSize: 2 }, /use 2, or amr.max_grid_size = 4/],
    [{ maxLevel: 1, refRatio: 3 }, /ref_ratio: each ratio must be 2 or 4/],
    [
      { maxLevel: 1, fixedGrids: [[new Box([30, 0, 0], [40, 3, 3])]] },
      /the nearest that does is \(\(30,0,0\) \(35,3,3\)/,
    ],
    [{ maxLevel: 1, fixedGrids: [[Box.ofSize(4), Box.ofSize(2)]] }, /overlaps/],
    [
      { maxLevel: 2, fixedGrids: [[new Box([4, 4, 4], [7, 7, 7])], [new Box([8, 9, 9], [12, 15, 12])]] },
      /at least 1 cell inside level 1.*the nearest that does is \(\(9,9,9\) \(12,14,12\)/,
    ],
  ])("%j", (parameters, message) => {
    expect(() => checkGrids({ geometry, ...parameters })).toThrow(message);
  });
});
