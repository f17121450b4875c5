import fc from "fast-check";
import { expect, test } from "vitest";
import { Box, BoxArray, DistributionMap } from "#src/amr/index";
import { boxArrays, boxes, cellsOf, indexOf, SEEDED, vectors } from "./arbitraries.ts";

test("chopping covers a region once, in boxes no longer than asked, cut at multiples of the blocking factor", () => {
  const property = fc.property(
    boxes(1, 14),
    vectors(1, 9),
    vectors(1, 4),
    fc.nat(30),
    (region, longest, unit, minBoxes) => {
      const chopped = BoxArray.chop(region, { maxGridSize: longest, blockingFactor: unit, minBoxes });
      expect(cellsOf(...chopped)).toEqual(cellsOf(region));
      for (const a of [0, 1, 2]) {
        expect([...chopped].every(({ size }) => size[a] <= Math.max(longest[a], unit[a]))).toBe(true);
        expect([...chopped].every(({ lo }) => (lo[a] - region.lo[a]) % unit[a] === 0)).toBe(true);
      }
      const blocks = region.size.reduce(
        (count: number, n: number, a: number) => count * Math.max(1, Math.floor(n / unit[a])),
        1,
      );
      expect(chopped.length).toBeGreaterThanOrEqual(Math.min(minBoxes, blocks));
    },
  );
  fc.assert(property, SEEDED);
});

test("chopping makes the fewest boxes, of nearly equal size", () => {
  const sides = [...BoxArray.chop(Box.ofSize([33, 1, 1]), { maxGridSize: 16 })].map((box) => box.size[0]);
  expect(sides).toEqual([11, 11, 11]);
});

test("searches agree with looking at every box, whether or not the boxes overlap", () => {
  const overlapping = fc.array(boxes(1, 6), { maxLength: 12 }).map((list) => new BoxArray(list));
  const property = fc.property(fc.oneof(boxArrays, overlapping), boxes(0, 8), (array, region) => {
    const sets = [...array].map((box) => new Set(cellsOf(box)));
    const cells = cellsOf(region);
    expect(array.intersecting(region)).toEqual([...sets.keys()].filter((n) => cells.some((cell) => sets[n].has(cell))));
    expect(cellsOf(...array.complementIn(region))).toEqual(cells.filter((cell) => !sets.some((set) => set.has(cell))));
    expect(cells.map((cell) => array.find(...indexOf(cell)))).toEqual(
      cells.map((cell) => sets.findIndex((set) => set.has(cell))),
    );
    expect(BoxArray.unpack(array.pack()).equals(array)).toBe(true);
  });
  fc.assert(property, { ...SEEDED, numRuns: 200 });
});

test("a few boxes far apart in a 4096^3 domain are found", () => {
  const corners = [
    [0, 0, 0],
    [4094, 4094, 4094],
    [2048, 0, 4094],
  ];
  const array = new BoxArray(corners.map((corner) => Box.ofSize(2).shift(corner)));
  expect([array.find(4095, 4094, 4095), array.find(2049, 1, 4095), array.find(2049, 1, 0)]).toEqual([1, 2, -1]);
  expect(array.intersecting(new Box([2040, -5, 4090], [2050, 5, 5000]))).toEqual([2]);
  expect(array.intersecting(Box.ofSize(4096))).toEqual([0, 1, 2]);
});

test("no rank has more than its share plus one box", () => {
  const someBoxes = boxArrays.filter((array) => array.length > 0);
  const property = fc.property(someBoxes, fc.integer({ min: 1, max: 9 }), fc.nat(100), (array, ranks, salt) => {
    const costs = [...array].map((box, n) => box.numPoints * (1 + ((n * salt) % 7)));
    const share = costs.reduce((sum, cost) => sum + cost) / ranks;
    for (const strategy of ["spaceFillingCurve", "knapsack", "balanced"]) {
      const map = DistributionMap[strategy](array, ranks, costs);
      const owned: number[][] = Array.from({ length: ranks }, (_, rank) => map.ownedBy(rank));
      const greatest = Math.max(...owned.map((list) => list.reduce((sum, n) => sum + costs[n], 0)));
      expect(owned.flat().sort((a, b) => a - b)).toEqual([...costs.keys()]);
      expect(map.greatestLoad(costs)).toBe(greatest);
      expect(greatest).toBeLessThanOrEqual(share + Math.max(...costs));
    }
  });
  fc.assert(property, SEEDED);
});

test("the curve gives eight ranks an octant each", () => {
  const array = BoxArray.chop(Box.ofSize(32).shift([-16, -16, -16]), { maxGridSize: 4 });
  const octants = [...array].map(({ lo }) => Number(lo[0] >= 0) + 2 * Number(lo[1] >= 0) + 4 * Number(lo[2] >= 0));
  expect([...DistributionMap.balanced(array, 8).toArray()]).toEqual(octants);
});

test("the knapsack takes over where the curve is uneven", () => {
  const array = BoxArray.chop(Box.ofSize([4, 1, 1]), { maxGridSize: 1 });
  const costs = [3, 4, 3, 2];
  expect(DistributionMap.spaceFillingCurve(array, 2, costs).greatestLoad(costs)).toBe(7);
  expect(DistributionMap.balanced(array, 2, costs).greatestLoad(costs)).toBe(6);
});
