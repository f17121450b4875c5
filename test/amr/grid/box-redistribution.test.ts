import { Box, BoxArray } from "boxcar-amr/amr";
import fc from "fast-check";
import { expect, test } from "vitest";
import { onRanks, RANK_COUNTS } from "../../support/ranks.js";

const PROGRAMS = new URL("redistribution-programs.js", import.meta.url);
const three = (item) => fc.tuple(item, item, item);
const sides = three(fc.integer({ min: 2, max: 8 }));

/** Needed boxes may be empty, overlap, and reach across the periodic faces in x and y. */
const neededBox = fc
  .tuple(fc.nat(4), three(fc.integer({ min: -3, max: 7 })), three(fc.nat(12)))
  .map(([rank, [x, y, z], [nx, ny, nz]]) => [
    rank,
    [x, y, Math.max(z, 0)],
    [x + nx - 1, y + ny - 1, Math.min(7, z + nz)],
  ]);

const cases = fc.sample(
  fc.tuple(sides, fc.array(fc.nat(4), { minLength: 1 }), fc.array(neededBox)).map(([maxGridSize, ranks, needed]) => ({
    owned: [...BoxArray.chop(Box.ofSize(8), { maxGridSize })].map(({ lo, hi }, n) => [ranks[n % ranks.length], lo, hi]),
    needed,
  })),
  { seed: 3, numRuns: 25 },
);

const slab = (rank, from, to) => [rank, [0, 0, from], [7, 7, to]];

test.each(RANK_COUNTS)("each of %i ranks gets the cells that it needs, or all get the same error", async (ranks) => {
  const bad = [
    { owned: [slab(0, 0, 4), slab(1, 4, 7)], needed: [] },
    { owned: [slab(0, 0, 2), slab(1, 4, 7)], needed: [slab(1, 0, 7)] },
  ];
  const expected = [
    ...cases.map(() => 0),
    expect.stringContaining("owned twice"),
    expect.stringContaining("no rank owns 64 cells"),
  ];
  expect(await onRanks(ranks, PROGRAMS, "redistributeEach", [...cases, ...bad])).toEqual(Array(ranks).fill(expected));
});
